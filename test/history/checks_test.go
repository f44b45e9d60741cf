package history

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/test/lab"
)

// These tests are of the histories themselves: that they hold every fault, and that their checks can fail.

func TestEveryFaultIsGeneratedInEveryMode(t *testing.T) {
	datagramModes := []mode{configured, passiveAsks, passiveAlone}
	for step, applies := range map[string][]mode{
		"is described as":                   modes,
		"is deleted, or added":              modes,
		"silently":                          modes,
		"with state changes":                modes,
		"a library event":                   modes,
		"the router goes down":              modes,
		"joins":                             modes,
		"leaves$":                           modes,
		"the sessions are cut":              netconfModes,
		"reads of the library take":         netconfModes,
		"reads of the library fail":         netconfModes,
		"reads of the library are empty":    netconfModes,
		"suspends the library watch":        netconfModes,
		"terminates the library watch":      netconfModes,
		"suspends the data subscriptions":   pushModes,
		"terminates the data subscriptions": pushModes,
		"leaves out the next patch":         {dynamic},
		"the next datagram is lost":         datagramModes,
		"the next datagram comes again":     datagramModes,
		"the next datagram is delayed":      datagramModes,
		"Message IDs begin again":           datagramModes,
	} {
		for _, m := range applies {
			if !isGenerated(step, m, false) {
				t.Errorf("no history in mode %s has the step %q", m, step)
			}
			if m != passiveAlone && !isGenerated(step, m, true) {
				t.Errorf("no history in mode %s with each-sample has the step %q", m, step)
			}
		}
	}
}

func isGenerated(text string, m mode, eachSample bool) bool {
	for _, seed := range seeds(usualHistories) {
		h := generate(seed)
		if h.mode == m && h.eachSample == eachSample && slices.ContainsFunc(h.steps, func(s step) bool { return strings.Contains(s.text+"$", text) }) {
			return true
		}
	}
	return false
}

func TestEachCheckCanFail(t *testing.T) {
	for report, f := range map[string]flaw{
		"leak:":                hidesUpgrades,
		"has not converged":    hidesEnds,
		"were plainly missing": hidesDrops,
		"were plainly repeats": hidesDrops,
		"ended without cause":  givesUp,
	} {
		t.Run(report, func(t *testing.T) {
			for _, seed := range seeds(usualHistories) {
				if slices.ContainsFunc(runWith(t, seed, f), func(failure string) bool { return strings.Contains(failure, report) }) {
					return
				}
			}
			t.Errorf("no history reports that of a source that %s", f)
		})
	}
}

// runWith runs only histories of the configured mode, which has both a session and datagrams.
func runWith(t *testing.T, seed uint64, f flaw) (failures []string) {
	h := generate(seed)
	if h.mode != configured {
		return nil
	}
	h.spoil = func(s source.Source) source.Source { return flawedSource{s, f} }
	return play(t, h)
}

func play(t *testing.T, h *history) (failures []string) {
	synctest.Test(t, func(t *testing.T) { failures = newWorld(t, h).run() })
	return failures
}

// flaw is what a flawedSource does wrong.
type flaw string

const (
	hidesUpgrades flaw = "announces the first release for good"
	hidesEnds     flaw = "never ends a sample"
	hidesDrops    flaw = "counts no drop"
	givesUp       flaw = "takes every interruption for a refusal"
)

type flawedSource struct {
	source.Source
	flaw flaw
}

func (s flawedSource) Run(ctx context.Context, m source.Monitor) {
	if s.flaw == hidesDrops {
		m = uncountingMonitor{m}
	}
	s.Source.Run(ctx, m)
}

func (s flawedSource) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	err := s.Source.Subscribe(ctx, req, &flawedSink{Sink: sink, flaw: s.flaw})
	if err != nil && s.flaw == givesUp {
		return source.Errorf(source.Unsupported, "%v", err)
	}
	return err
}

type uncountingMonitor struct{ source.Monitor }

func (uncountingMonitor) Dropped(string, int) {}

type flawedSink struct {
	source.Sink
	flaw flaw
}

func (s *flawedSink) Schema(next *source.Schema) {
	passed := *next
	if s.flaw == hidesUpgrades {
		passed.Announced = map[string]schema.Module{"lab-interfaces": {Name: "lab-interfaces", Revision: lab.Release1.Revision()}}
	}
	s.Sink.Schema(&passed)
}

func (s *flawedSink) Data(b *source.Batch) {
	if s.flaw != hidesEnds || !b.Ends {
		s.Sink.Data(b)
	}
}
