"""Tiny files whose answers can be worked out by hand."""

# Customers 1 and 2 share a vehicle, 5 + 5 + 10; customer 3 needs its own, 8 + 8.
SOLOMON = """\
tight

VEHICLE
NUMBER     CAPACITY
  3         20

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE TIME
    0      0      0      0      0    100      0
    1      3      4     10      0      6     10
    2      6      8     10     20     30     10
    3      0      8     15      0     50     10
"""
SOLOMON_SOLVED = "Route #1: 1 2\nRoute #2: 3\nCost 36\n"

# One vehicle drives 1 + 9 + 1, and two drive 4 in all.
ONE_WAY = {
    "vehicles": 2,
    "capacity": 10,
    "matrix": [[0, 1, 1], [1, 0, 9], [1, 20, 0]],
    "demand": [0, 1, 1],
    "service": [0, 0, 0],
    "windows": [(0, 100)] * 3,
}

# Depot 1 serves both: 500 + 50 + 100 × (√2 + 2 + √2), with each arc rounded up.
PRODHON = "2\n2\n\n50 50\n0 0\n\n1 1\n1 -1\n\n10\n\n9\n9\n\n4\n5\n\n400\n500\n\n50\n\n0\n"

# The large vehicle serves both: 7 + 2 × (5 + 5 + 10).
MIXED_FLEET = """\
NAME: tight
TYPE: HFVRP
DIMENSION: 3
VEHICLES: 2
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
DEMAND_SECTION
1 0
2 4
3 6
CAPACITY_SECTION
1 5
2 10
VEHICLES_FIXED_COST_SECTION
1 100
2 700
VEHICLES_UNIT_DISTANCE_COST_SECTION
1 100
2 200
EOF
"""


def routes(*stops, depot=0):
    return {"routes": [{"vehicle": v, "depot": depot, "customers": c} for v, c in enumerate(stops)]}
