simulation: { length: 20000 }
estimation: { bins: 40, max_lag: 20 }
processes:
  power_law_6: null
  double_well: { estimation: { bins: [20, 40] } }
