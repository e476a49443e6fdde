# Four meetings, three slots. Meetings that share a person cannot share a slot.
problem:
  domains:
    slot: [09:00, 11:00, 14:00]
  variables:
    standup: slot
    design: slot
    budget: slot
    hiring: slot
  constraints:
    # How much each meeting's people mind each slot.
    - {scope: [standup], costs: [0, 3, 8]}
    - {scope: [design], costs: [1, 2, 4]}
    - {scope: [budget], costs: [5, 0, 1]}
    - {scope: [hiring], costs: [forbidden, 1, 3]}
    - scope: [standup, design]
      costs: &apart [[forbidden, 0, 0], [0, forbidden, 0], [0, 0, forbidden]]
    - {scope: [standup, budget], costs: *apart}
    - {scope: [design, budget], costs: *apart}
    - {scope: [budget, hiring], costs: *apart}
network:
  delay: uniform(1, 20)
