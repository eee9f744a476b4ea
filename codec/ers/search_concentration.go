package ers

import "math"

// Ẑ is a sum of N independent terms λ whose mean is 1. For a large N, concentration inequalities
// therefore place it on one side of most thresholds, and no proposal need be looked at.

// certaintyBits makes a wrong verdict as likely as guessing a 128-bit key.
const certaintyBits = 128

// bernsteinDecides reports whether Ẑ lies on the same side of threshold as its mean, N, but for a
// chance of 2^-bits. This is Bernstein's inequality, for terms of which only the bound ω is known.
func bernsteinDecides(threshold, size, bound, bits float64) bool {
	distance := math.Abs(threshold - size)
	return distance > bits*math.Ln2*bound*(2*size/distance+2./3)
}

// A ratioLaw is what is known of λ under the proposal, for a Gaussian target. It tells far more than ω
// where the peak is out of the proposals' reach: N(1.7, 0.98²) has ω = 2^53, but a mean square of 17.
type ratioLaw struct {
	*Target
	size        float64 // N
	logGreatest float64 // the greatest log λ that a proposal can have
	meanError   float64 // how far the mean of λ can be from 1, as a proposal is one of only 2^52 quantiles
}

func newRatioLaw(t *Target, size float64) ratioLaw {
	// The last quantile stands for all that lies past this many standard deviations.
	const lastEdge = 8.1
	law := ratioLaw{Target: t, size: size}
	for _, p := range t.parabolas {
		mu, variance := p.moments()
		logGreatest := mu*p.peak/2 - math.Log(variance)/2 - p.least(-maxDeviations, maxDeviations)
		law.logGreatest += logGreatest
		// The midpoint rule errs by at most a cell's width times the variation of λ.
		law.meanError += 0x1p-50*math.Exp(logGreatest) + math.Erfc((lastEdge-math.Abs(mu))/math.Sqrt(2*variance))
	}
	law.meanError = math.Expm1(law.meanError) // the dimensions' means multiply
	return law
}

// moments returns the mean and the variance of the target in one dimension, in standard units.
func (p parabola) moments() (mean, variance float64) {
	variance = 1 / (1 + 2*p.curvature)
	return 2 * p.curvature * variance * p.peak, variance
}

// orders are the moments that the inequalities try. Each gives a true bound, and the best counts.
var orders = []float64{1.1, 1.25, 1.5, 2, 3, 5, 8, 13, 21, 34, 55}

// logMoment returns log E[λ^k], which is k-1 times the Rényi divergence of order k.
func (l ratioLaw) logMoment(k float64) (sum float64) {
	for _, p := range l.parabolas {
		mu, variance := p.moments()
		mixed := k - (k-1)*variance
		sum += (k*(k-1)*mu*mu/mixed - (k-1)*math.Log(variance) - math.Log(mixed)) / 2
	}
	return sum
}

// decides is bernsteinDecides, by inequalities that use the moments of λ.
func (l ratioLaw) decides(threshold, bits float64) bool {
	nats, variance := (bits+1)*math.Ln2, l.size*math.Exp(l.logMoment(2))
	distance := math.Abs(threshold-l.size) - l.meanError*l.size
	if !(distance > 0 && distance*distance > 2*variance*nats) {
		return false
	}
	if threshold < l.size {
		return true // the terms are not negative, so the lower tail is sub-Gaussian (Maurer, 2003)
	}
	// Half of the risk goes to Markov's inequality on some moment, by which none of the N terms
	// exceeds a cap. The other half goes to Bennett's inequality, for terms under that cap.
	logCap := l.logGreatest
	for _, k := range orders {
		logCap = min(logCap, (l.logMoment(k)+math.Log(l.size)+nats)/k)
	}
	return bennett(distance, variance, math.Exp(logCap)) > nats
}

// bennett returns minus the logarithm of Bennett's bound (1962) on the chance that a sum with
// that variance, of independent terms under a cap, exceeds its mean by distance.
func bennett(distance, variance, ratioCap float64) float64 {
	u := ratioCap * distance / variance
	return distance * distance / variance * ((1+u)*math.Log1p(u) - u) / (u * u)
}

// capFor returns a cap such that the terms under it sum to less than N + excess, but for a chance of
// 2^-bits. It returns 0 if there is none, or if the terms over it are likely to add more than excess too.
func (l ratioLaw) capFor(excess, bits float64) float64 {
	excess -= l.meanError * l.size
	square := math.Exp(l.logMoment(2))
	for ratioCap := excess; ratioCap >= 1; ratioCap /= 2 {
		if bennett(excess, l.size*min(square, ratioCap), ratioCap) < bits*math.Ln2 {
			continue
		}
		// The mean of what lies over the cap is at most E[λ^k]/cap^(k-1).
		for _, k := range orders {
			if l.logMoment(k)-(k-1)*math.Log(ratioCap) < math.Log(excess/l.size) {
				return ratioCap
			}
		}
		break
	}
	return 0
}

// isOutOfReach reports whether bounds on the sum cannot decide a threshold, given that many points.
// The lower bound has only the points generated, and so stays far under N if even the greatest of them
// make up under half of it. The upper bound overstates the other half by 4% on average: see ratioBound.
func (l ratioLaw) isOutOfReach(threshold, points float64) bool {
	if l.meanError > 0.005 || threshold < 0.75*l.size || threshold > 1.01*l.size {
		return false
	}
	// By Hölder's inequality, any n of the terms sum to at most N (n/N)^(1-1/k) E[λ^k]^(1/k).
	for _, k := range orders {
		if (k-1)*math.Log(points/l.size)+l.logMoment(k) < -k*math.Ln2 {
			return true
		}
	}
	return false
}
