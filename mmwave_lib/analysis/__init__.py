"""How an estimate is judged: metrics, bounds and costs."""
