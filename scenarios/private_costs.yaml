# Three neighbours each pick a day for noisy work. What a pair of days costs someone is their own
# affair: only the `owner` of a table knows it.
problem:
  domains:
    day: [fri, sat]
  variables: {ann: day, bo: day, cy: day}
  constraints:
    - {scope: [ann, bo], owner: ann, costs: [[0, 6], [4, 1]]}
    - {scope: [ann, bo], owner: bo, costs: [[5, 2], [7, 0]]}
    - {scope: [bo, cy], owner: bo, costs: [[1, 3], [2, 2]]}
    - {scope: [bo, cy], owner: cy, costs: [[0, 4], [1, 8]]}
algorithm: pt-isabb
