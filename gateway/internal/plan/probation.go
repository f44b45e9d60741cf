package plan

import "time"

const (
	// firstProbation is how long a demand must do well apart before it is merged
	// again. It doubles with each split, up to about an hour.
	firstProbation = 2 * time.Second
	maxDoublings   = 11
)

func (d *Demand) probation() time.Duration {
	return firstProbation << min(max(d.splits-1, 0), maxDoublings)
}

func (d *Demand) setApart(part uint64) {
	if d.part == 0 {
		d.splits++
	}
	d.part, d.apartSince, d.failures = part, time.Now(), 0
}

func (d *Demand) joinPart(of *Demand) {
	d.part, d.apartSince, d.splits = of.part, of.apartSince, of.splits
}

// stay is for a demand that could not leave its call.
func (d *Demand) stay(now time.Time) {
	d.splits++
	d.on.keptUntil = now.Add(d.probation())
}

func (p *pool) endProbation(d *Demand, now time.Time) {
	if d.part == 0 || d.on == nil || !d.on.sound() {
		return
	}
	if end := d.on.soundSince.Add(d.probation()); now.Before(end) {
		p.planAt(end)
	} else {
		d.part, d.hung = 0, false
	}
}
