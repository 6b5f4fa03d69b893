"""`python -m tests.simulator SEED` plays one scenario, and shortens it if it has a complaint."""

import sys

from tests.simulator.scenario import drawn
from tests.simulator.simulator import examined, reproduction

scenario = drawn(int(sys.argv[1]))
record = examined(scenario)
print(scenario, record["errors"], sep="\n")
for complaint in record["complaints"]:
    print(f"\n{reproduction(scenario, complaint)}")
sys.exit(bool(record["complaints"]))
