# Four sensors in a row, with a target between each two. A target is tracked, and earns its
# worth, only when the sensors on both sides look at it.
#
#   s1  (worth 5)  s2  (worth 8)  s3  (worth 4.5)  s4
problem:
  objective: max
  domains:
    look: [left, right]
  variables: {s1: look, s2: look, s3: look, s4: look}
  constraints:
    - {scope: [s1, s2], costs: [[0, 0], [5, 0]]}
    - {scope: [s2, s3], costs: [[0, 0], [8, 0]]}
    - {scope: [s3, s4], costs: [[0, 0], [4.5, 0]]}
algorithm: afb
network:
  delay: exponential(10)
  fifo: false
  links:
    - {between: [s2, s3], delay: constant(200)}   # a slow radio hop
seed: 7
