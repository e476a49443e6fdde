name: LDS-ADOPT against SynchLDS (section 4)
problems:
  - {generate: graph-coloring, variables: 10, density: 2, committed: 0}
  - {generate: meeting-scheduling, meetings: 10, slots: 2, committed: 0}   # three values
algorithms:
  - {name: lds-adopt, max_changes: [0, 1, 2, 3, 4, 6, 8, 10]}
  - {name: synch-lds, max_changes: [0, 1, 2, 3, 4, 6, 8, 10]}
seeds: 50
