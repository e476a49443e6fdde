name: PT-ISABB against its baselines (section 5)
problems:
  - {generate: random-asymmetric, density: 0.25, variables: [8, 11, 14]}
  - {generate: asymmetric-max-dcsp, tightness: [0.2, 0.5, 0.7]}
algorithms:
  - {name: pt-isabb, max_dims: [2, 4, 99]}
  - {name: pt-isabb, max_dims: 99, elimination: local}
  - pt-sabb
  - asympt-fb
  - atwb
  - sabb
seeds: 13
timeout: 12
measure: privacy
