# Finds the CBC settings that reach a gap of 1 % soonest. It needs the program `cbc`.
name: cbc
command: cbc {instance} -seconds {seconds} -randomCbcSeed {seed} {params} -solve
instances:
  train: instances/train        # MPS or LP files: put your own here
  test: instances/test
# CBC prints its bound only if it stops short of proving the optimum.
cost_pattern: 'Objective value:\s+(?P<cost>\S+)|(?:Lower|Upper) bound:\s+(?P<dual>\S+)'
objective: seconds
constraints:
  - "is.na(dual) or abs(cost - dual) / max(abs(cost), abs(dual), 1e-9) <= 0.01"
parameters:                     # the defaults are CBC's own
  ratioGap: {fixed: 0.01, switch: -ratioGap}    # where it stops; the same gap as above
  preprocess: {choice: [sos, "off", "on", equal, aggregate], default: sos, switch: -preprocess}
  cuts: {choice: ["on", "off", root, ifmove], default: "on", switch: -cutsOnOff}
  passCuts: {int: [1, 100], log: true, default: 100, switch: -passCuts, when: cuts != "off"}
  heuristics: {choice: ["on", "off"], default: "on", switch: -heuristicsOnOff}
  strongBranching: {int: [0, 20], default: 5, switch: -strongBranching}
  trustPseudoCosts: {int: [0, 20], default: 10, switch: -trustPseudoCosts}
  nodeStrategy: {choice: [fewest, hybrid, depth, updepth], default: fewest, switch: -nodeStrategy}
run: {seconds: 60, timeout: 120s}   # a run that reaches 60 s with a larger gap breaks the constraint
budget: {runs: 100}                 # or time: 8h
