# The example of Yeoh, Felner and Koenig, "BnB-ADOPT", 2010. The optimum is 12: all take 1.
problem:
  variables:
    a1: [0, 1]
    a2: [0, 1]
    a3: [0, 1]
    a4: [0, 1]
  constraints:                                   # a row for each value of the first variable
    - {scope: [a1, a2], costs: [[5, 8], [20, 3]]}
    - {scope: [a1, a3], costs: [[5, 10], [20, 3]]}
    - {scope: [a2, a3], costs: [[5, 4], [3, 3]]}
    - {scope: [a2, a4], costs: [[3, 8], [10, 3]]}
algorithm:
  name: bnb-adopt
  order: [a1, a2, a3, a4]                        # the paper's tree and its heuristic values,
  heuristic: {a2: [3, 6], a3: [2, 2], a4: [2, 2]}  # so this takes the paper's 9 cycles
