# The story of Yeoh, Zivan and Koenig, 2009. Five meetings were agreed, and then a fire drill took
# 10:00. The cheapest new schedule moves most of them; people would rather that few moved.
problem:
  domains:
    slot: [09:00, 11:00, 13:00, 14:00]            # 10:00 is gone
  variables:
    standup: {domain: slot, committed: 09:00}
    design: {domain: slot, committed: 10:00}      # so this one has to move
    budget: {domain: slot, committed: 11:00}
    hiring: {domain: slot, committed: 13:00}
    retro: {domain: slot, committed: 14:00}
  constraints:
    # How much each meeting's people mind each slot.
    - {scope: [standup], costs: [1, 2, 6, 9]}
    - {scope: [design], costs: [0, 3, 9, 9]}
    - {scope: [budget], costs: [7, 1, 2, 5]}
    - {scope: [hiring], costs: [8, 6, 1, 2]}
    - {scope: [retro], costs: [9, 7, 2, 1]}
    # Meetings that share a person cannot share a slot.
    - scope: [standup, design]
      costs: &apart
        - [forbidden, 0, 0, 0]
        - [0, forbidden, 0, 0]
        - [0, 0, forbidden, 0]
        - [0, 0, 0, forbidden]
    - {scope: [design, budget], costs: *apart}
    - {scope: [standup, budget], costs: *apart}
    - {scope: [budget, hiring], costs: *apart}
    - {scope: [hiring, retro], costs: *apart}
algorithm: {name: lds-adopt, max_changes: 1}
