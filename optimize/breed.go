package optimize

import (
	"math"
	"math/rand/v2"
	"sort"
)

// A Selection is the way a [GA] picks a parent.
type Selection uint8

const (
	// Tournament picks the best of a few models drawn at random.
	Tournament Selection = iota
	// Roulette is the biased wheel. A model's share is 1/(1+3d)², where d is its
	// cost above the best in units of the median's, so that neither the scale nor
	// the offset of the cost matters.
	Roulette
)

// A Crossover is the way a [GA] combines two parents.
type Crossover uint8

const (
	// Uniform takes each gene, or each bit of a binary one, from either parent.
	Uniform Crossover = iota
	// OnePoint takes the head of one parent and the tail of the other.
	OnePoint
	// Blend draws values between the parents' and up to half their distance
	// beyond. Half the children lie on the line through the parents, which
	// follows valleys where parameters trade off. Bits cross as in Uniform.
	Blend
)

// A Mutation is the way a [GA] sets the probability that a gene mutates. A
// binary gene mutates by flipping one bit. Any other is drawn anew one time in
// four, and otherwise takes a step whose size is log-uniform.
type Mutation uint8

const (
	// Adaptive doubles the rate after 5 generations without improvement and again
	// after 10. It starts over after 15, or on improvement.
	Adaptive Mutation = iota
	// Fixed keeps the rate.
	Fixed
	// Dynamic raises the rate as the population's spread falls (Yamanaka and
	// Ishida 1996). The spread is the mean over genes of standard deviation over
	// mean, so it suits parameters that stay away from zero.
	Dynamic
)

// A breeder makes children. Between calls of prepare it is only read.
type breeder struct {
	GA
	genes   []Parameter
	lociEnd []int     // running count of loci: a bit of a binary gene, or any other whole gene
	wheel   []float64 // running sum of the roulette's shares
	logKeep float64   // log of the probability that a gene does not mutate
}

func newBreeder(g GA, genes []Parameter) *breeder {
	b := &breeder{GA: g, genes: genes, lociEnd: make([]int, len(genes)), wheel: make([]float64, g.Population)}
	loci := 0
	for i, gene := range genes {
		loci += max(1, gene.bits)
		b.lociEnd[i] = loci
	}
	return b
}

// prepare sets the wheel and the mutation rate for one generation.
func (b *breeder) prepare(parents *population, stalled int) {
	if b.Selection == Roulette {
		b.divideWheel(parents)
	}
	b.logKeep = math.Log1p(-b.mutationRate(parents, stalled))
}

func (b *breeder) divideWheel(parents *population) {
	usable := sort.Search(len(parents.ranked), func(r int) bool { return parents.costs[parents.ranked[r]] == failed })
	best, unit := parents.costs[parents.ranked[0]], 0.0
	for r := usable / 2; r < usable && unit == 0; r++ {
		unit = parents.costs[parents.ranked[r]] - best
	}
	total := 0.0
	for i, cost := range parents.costs {
		switch {
		case cost == best:
			total++
		case cost != failed:
			d := 1 + 3*(cost-best)/unit
			total += 1 / (d * d)
		}
		b.wheel[i] = total
	}
}

func (b *breeder) mutationRate(parents *population, stalled int) float64 {
	switch b.Mutation {
	case Adaptive:
		return max(b.MutationRate, min(0.5, math.Ldexp(b.MutationRate, stalled/5%3)))
	case Dynamic:
		spread := b.spread(parents.models)
		for i, threshold := range b.DynamicSpreads {
			if spread > threshold {
				return b.DynamicRates[i]
			}
		}
		return b.DynamicRates[2]
	}
	return b.MutationRate
}

// spread is the mean coefficient of variation of the genes that are free.
func (b *breeder) spread(models [][]float64) float64 {
	total, free := 0.0, 0
	for j := range b.genes {
		if b.genes[j].fixed() {
			continue
		}
		free++
		var sum, squares float64
		for _, model := range models {
			d := model[j] - models[0][j]
			sum += d
			squares += d * d
		}
		n := float64(len(models))
		if variance := squares/n - sum*sum/(n*n); variance > 0 {
			total += math.Sqrt(variance) / math.Abs(models[0][j]+sum/n)
		}
	}
	return total / float64(max(1, free))
}

// breed fills child and returns the index of its first parent.
func (b *breeder) breed(child []float64, parents *population, rng *rand.Rand) int {
	first := b.pick(parents, rng)
	copy(child, parents.models[first])
	if rng.Float64() < b.CrossoverRate {
		other := parents.models[b.pick(parents, rng)]
		switch b.Crossover {
		case Uniform:
			b.crossUniform(child, other, rng)
		case OnePoint:
			b.crossOnePoint(child, other, rng)
		case Blend:
			b.crossBlend(child, other, rng)
		}
	}
	b.mutate(child, rng)
	return first
}

func (b *breeder) pick(parents *population, rng *rand.Rand) int {
	size := len(parents.ranked)
	if b.Selection == Roulette {
		ball := rng.Float64() * b.wheel[size-1]
		return sort.Search(size-1, func(i int) bool { return b.wheel[i] > ball })
	}
	rank := size
	for range b.TournamentSize {
		rank = min(rank, rng.IntN(size))
	}
	return parents.ranked[rank]
}

// splice returns x with the bits that are set in mask taken from y.
func (p *Parameter) splice(x, y float64, mask int) float64 {
	return p.value(p.level(x)&^mask | p.level(y)&mask)
}

func (b *breeder) crossUniform(child, other []float64, rng *rand.Rand) {
	var coins uint64
	for i, y := range other {
		if i%64 == 0 {
			coins = rng.Uint64()
		}
		if gene := &b.genes[i]; gene.bits > 1 {
			child[i] = gene.splice(child[i], y, rng.Int())
			continue
		}
		pair := [2]float64{child[i], y} // a branch here would be mispredicted half the time
		child[i] = pair[coins>>(i%64)&1]
	}
}

func (b *breeder) crossOnePoint(child, other []float64, rng *rand.Rand) {
	loci := b.lociEnd[len(child)-1]
	if loci < 2 {
		return
	}
	cut := 1 + rng.IntN(loci-1)
	i := sort.SearchInts(b.lociEnd, cut)
	if tail := b.lociEnd[i] - cut; tail > 0 {
		child[i] = b.genes[i].splice(child[i], other[i], 1<<tail-1)
	}
	copy(child[i+1:], other[i+1:])
}

func (b *breeder) crossBlend(child, other []float64, rng *rand.Rand) {
	onLine := rng.IntN(2) == 0
	share := 2*rng.Float64() - 0.5
	for i, y := range other {
		gene := &b.genes[i]
		switch {
		case child[i] == y:
		case gene.bits > 0:
			child[i] = gene.splice(child[i], y, rng.Int())
		default:
			if !onLine {
				share = 2*rng.Float64() - 0.5
			}
			child[i] = gene.snap(child[i] + share*(y-child[i]))
		}
	}
}

// mutate jumps from one mutating gene to the next by geometric gaps, so it
// takes no time for the genes that stay.
func (b *breeder) mutate(child []float64, rng *rand.Rand) {
	if b.logKeep == 0 {
		return
	}
	for i := 0; ; i++ {
		gap := rng.ExpFloat64() / -b.logKeep
		if gap >= float64(len(child)-i) {
			return
		}
		i += int(gap)
		child[i] = b.genes[i].mutate(child[i], rng)
	}
}

func (p *Parameter) mutate(x float64, rng *rand.Rand) float64 {
	const finestStep = 1e-5 // of a real parameter's width
	switch {
	case p.fixed():
		return x
	case p.bits > 0:
		return p.value(p.level(x) ^ 1<<rng.IntN(p.bits))
	case rng.IntN(4) == 0:
		return p.draw(rng)
	}
	least := max(p.step/2, finestStep*p.width()) // half a step rounds to a whole one
	most := max(p.step, p.width()/4)
	step := least * math.Exp(rng.Float64()*math.Log(most/least))
	if rng.IntN(2) == 0 {
		step = -step
	}
	if p.snap(x+step) == x { // at a bound
		step = -step
	}
	return p.snap(x + step)
}
