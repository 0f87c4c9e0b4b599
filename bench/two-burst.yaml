# Two sources like Schwefel's measurement TX3, whose 30 phases make 496 states.
schema: 1
kind: n-burst
parameters:
  sources: 2
  peak_rate: 140344.8275862069
  mean_on_s: 6.484029484029e-5
  mean_off_s: 4.941277641277e-4
  background_rate: 0
  alpha: 1.4
  phases: 30
