package lrd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/solve"
)

// lognormalFits reports whether a lognormal law accounts for the k largest values.
//
// k was chosen so that those values show no bend, so the law is fitted to all the values kept.
// There it must be far likelier than a Pareto law, and about as likely as a shifted Pareto law,
// which also bends. On the k largest it must not be far less likely than a Pareto law.
func (o orderStatistics) lognormalFits(k int) bool {
	last := len(o.x) - 1
	all := o.logExcesses(last)
	law := fitCutNormal(all)
	likelihood := law.logLikelihood(all)
	// Where the data cannot tell the two apart, only a tail without a variance gets the
	// benefit of the doubt: that is the one which it is costly to miss.
	lead := float64(-decisive)
	if o.hill(k) < 2 {
		lead = parameterCost
	}
	if 2*(likelihood-o.paretoLikelihood(last)) < decisive || 2*(likelihood-shiftedParetoLikelihood(all)) < lead {
		return false
	}
	law.cut += (math.Log(o.x[k]) - math.Log(o.x[last])) / law.deviation
	return 2*(o.paretoLikelihood(k)-law.logLikelihood(o.logExcesses(k))) < decisive
}

// paretoLikelihood returns the greatest log-likelihood of k log-excesses under a
// Pareto law, for which they are exponential.
func (o orderStatistics) paretoLikelihood(k int) float64 {
	return float64(k) * (math.Log(o.hill(k)) - 1)
}

// logExcesses returns log(x[i]/x[k]) for i < k.
func (o orderStatistics) logExcesses(k int) []float64 {
	threshold := math.Log(o.x[k])
	return apply(func(x float64) float64 { return math.Log(x) - threshold }, slices.Clone(o.x[:k]))
}

// cutNormal is the law of deviation·(Z − cut) for a standard normal Z above cut,
// which the log-excesses of a lognormal follow (Malevergne, Pisarenko and Sornette,
// "Testing the Pareto against the lognormal distributions with the uniformly most
// powerful unbiased test applied to the distribution of cities", 2011).
type cutNormal struct{ cut, deviation float64 }

// fitCutNormal maximizes the likelihood. For a given cut, the deviation σ solves
// σ² = cut·mean(y)·σ + mean(y²).
func fitCutNormal(y []float64) cutNormal {
	mean, squares := stat.Mean(y, nil), meanSquare(y)
	at := func(cut float64) cutNormal {
		return cutNormal{cut, (cut*mean + math.Sqrt(square(cut*mean)+4*squares)) / 2}
	}
	// At a cut of 20 the law is as good as exponential.
	return at(solve.Minimum(func(cut float64) float64 { return -at(cut).meanLogDensity(mean, squares) }, -5, 20, 10, 1e-4))
}

func (c cutNormal) logLikelihood(y []float64) float64 {
	return float64(len(y)) * c.meanLogDensity(stat.Mean(y, nil), meanSquare(y))
}

// meanLogDensity takes the means of the values and of their squares.
func (c cutNormal) meanLogDensity(mean, squares float64) float64 {
	z2 := squares/square(c.deviation) + 2*c.cut*mean/c.deviation + square(c.cut)
	return -z2/2 - math.Log(math.Sqrt(2*math.Pi)*c.deviation*distuv.UnitNormal.CDF(-c.cut))
}

// shiftedParetoLikelihood returns the greatest log-likelihood of log-excesses y under
// P(Y > y) = (1 + θ(eʸ − 1))^−α. θ = 1 is the Pareto law.
func shiftedParetoLikelihood(y []float64) float64 {
	n, sum := float64(len(y)), floats.Sum(y)
	inverses := apply(func(v float64) float64 { return math.Exp(-v) }, slices.Clone(y)) // e⁻ʸ cannot overflow
	loss := func(logTheta float64) float64 {
		theta, bend := math.Exp(logTheta), 0.0
		for _, v := range inverses {
			bend += math.Log(theta + (1-theta)*v)
		}
		alpha := n / max(sum+bend, negligible)
		return bend - n*(math.Log(alpha)+logTheta-1)
	}
	return -loss(solve.Minimum(loss, -6, 6, 4, 1e-3))
}
