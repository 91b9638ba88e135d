# A stable predator and prey can first move further from their equilibrium after a disturbance, before they return.
# The model: Rosenzweig and MacArthur's, with the measures of Neubert and Caswell (1997).
model: ode

parameters:
  equations:
    h: h * (1 - 0.3 * h) - p * h / (1 + h)
    p: phi * p * h / (1 + h) - p
  initial: 1
  duration: 2000

sweep:
  phi: {from: 1.35, to: 1.8, step: 0.025} # cycles begin at 13 / 7

measures:
  reactivity: {type: reactivity}

analysis:
  responses: [reactivity, reactivity_peak, reactivity_resilience]
