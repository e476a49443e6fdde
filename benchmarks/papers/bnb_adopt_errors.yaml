name: BnB-ADOPT's three error mechanisms (section 6.4)
problems:
  - {generate: graph-coloring, variables: 10, density: 2}
algorithms:
  - {name: bnb-adopt, weight: [1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.5, 3, 4]}
  - {name: bnb-adopt, relative_error: [1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.5, 3, 4]}
  - {name: bnb-adopt, absolute_error: [0%, 10%, 20%, 30%, 40%, 50%, 60%, 80%, 100%, 150%, 200%, 300%]}
seeds: 50
