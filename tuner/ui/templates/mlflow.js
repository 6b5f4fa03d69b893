// Added to MLflow's page. A fresh browser would open a study in the view for language models, and
// then show its trials by date, with no results. An address that asks for a view is left alone.
{
  const shown = ["attributes.`Experiment Name`", "tags.`tuner.result`", "tags.`tuner.chosen`"];
  const widths = { "attributes.`Run Name`": 120, runDateAndNestInfo: 46, [shown[0]]: 160, [shown[1]]: 560, [shown[2]]: 900, duration: 80 };
  const remember = (key, value) => {
    try {
      if (!localStorage.getItem(key)) localStorage.setItem(key, JSON.stringify(value));
    } catch {} // the browser may forbid storage
  };
  remember("mlflow.workflowType_v1", "machine_learning");

  const withView = (address) => {
    const [page, route = ""] = String(address).split("#");
    const study = route.match(/^\/experiments\/(\d+)(\/runs)?\/?(\?workflowType=\w+)?$/);
    if (study) {
      return `${page}#/experiments/${study[1]}/runs?viewStateShareKey=trials&workflowType=machine_learning`;
    }
    const compared = route.match(/^\/compare-experiments\/s\?experiments=([^&]*)$/);
    const ids = compared ? decodeURIComponent(compared[1]).match(/\d+/g) : null;
    if (ids) {
      remember(`MLflowLocalStorage-1.1-ExperimentPage-${JSON.stringify(ids.sort())}-ReactComponentState`, {
        selectedColumns: shown,
        columnOrder: Object.keys(widths),
        columnWidths: widths,
      });
      return `${address}&searchFilter=${encodeURIComponent("tags.`tuner.key` = 'summary'")}`;
    }
    return address;
  };
  for (const name of ["pushState", "replaceState"]) {
    const change = history[name].bind(history);
    history[name] = (state, title, address) => {
      const better = address && withView(address);
      change(state, title, better);
      if (better !== address) setTimeout(() => dispatchEvent(new PopStateEvent("popstate", { state })));
    };
  }
  history.replaceState(history.state, "", location.href);
}
