package evidence_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// library is known by its content-id.
type library string

func (l library) Schema(string) *source.Schema { return &source.Schema{ContentID: string(l)} }

// rig runs a Gate whose reads the test answers, and notes how each message passes.
type rig struct {
	t       *testing.T
	gate    *evidence.Gate
	answers chan library
	queue   chan evidence.Stamp
	reads   atomic.Int32
	passed  chan string
}

func newRig(t *testing.T, c evidence.Config) *rig {
	c.Recheck = time.Minute
	r := &rig{t: t, gate: evidence.New(c), answers: make(chan library), queue: make(chan evidence.Stamp, 100), passed: make(chan string, 100)}
	r.gate.Answer(r.gate.Stamp(), library("A"))
	go r.gate.Run(t.Context(), slog.New(slog.DiscardHandler), r.read)
	go r.consume(t.Context())
	synctest.Wait()
	return r
}

func (r *rig) read(ctx context.Context) (evidence.Library, error) {
	r.reads.Add(1)
	select {
	case l := <-r.answers:
		if l == "" {
			return nil, errors.New("refused")
		}
		return l, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// consume writes a message as its library, with ? if that is in doubt and with
// ! if the message may be of the one before.
func (r *rig) consume(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case at := <-r.queue:
			v, _ := r.gate.Admit(ctx, at)
			word := fmt.Sprint(v.Library)
			if v.Doubt != nil {
				word += "?"
			}
			if at < v.Since {
				word += "!"
			}
			r.passed <- word
		}
	}
}

// play takes steps, and checks at each "=" what has passed since the last.
func (r *rig) play(script string) {
	for step := range strings.FieldsSeq(script) {
		verb, argument, _ := strings.Cut(step, ":")
		switch verb {
		case "data":
			r.queue <- r.gate.Stamp()
		case "sign":
			r.gate.Doubt(evidence.StateChange, r.gate.Stamp())
		case "gap":
			r.gate.Doubt(evidence.Gap, r.gate.Stamp())
		case "session":
			r.gate.Doubt(evidence.Session, r.gate.Stamp())
		case "boundary":
			r.gate.Boundary(r.gate.Stamp())
		case "announce":
			r.gate.Announced(argument, r.gate.Stamp())
		case "unwatched", "watched":
			r.gate.SetWatched(verb == "watched")
		case "answer", "fail":
			select {
			case r.answers <- library(argument):
			default:
				r.t.Fatalf("%s: no read is under way", step)
			}
		case "wait":
			d, _ := time.ParseDuration(argument)
			time.Sleep(d)
		case "reads":
			if n := r.reads.Load(); fmt.Sprint(n) != argument {
				r.t.Fatalf("%s: there were %d", step, n)
			}
		case "=":
			var words []string
			for len(r.passed) > 0 {
				words = append(words, <-r.passed)
			}
			if got := strings.Join(words, ","); got != argument {
				r.t.Fatalf("%s: got %q", step, got)
			}
		default:
			r.t.Fatalf("%s is no step", step)
		}
		synctest.Wait()
	}
}

func TestGate(t *testing.T) {
	eachSample, trailing := evidence.Config{EachSample: true}, evidence.Config{Trailing: time.Second}
	for name, c := range map[string]struct {
		config evidence.Config
		script string
	}{
		"data passes while there is no sign":      {script: "data data =:A,A reads:0"},
		"the same library releases data":          {script: "sign data data =: answer:A =:A,A reads:1"},
		"a read from before a sign does not":      {script: "sign sign data answer:A =: answer:A =:A"},
		"a later sign does not hold a backlog":    {script: "sign sign data data answer:A sign answer:A =:A,A"},
		"data before an unplaced change is stale": {script: "sign data answer:B data =:B!,B"},
		"a boundary places the change":            {script: "sign data boundary data answer:B =:B!,B"},
		"an answered boundary does not":           {script: "boundary sign answer:A sign data answer:B =:B!"},
		"a slow read lets data on in doubt":       {script: "sign data wait:2.9s =: wait:0.1s data =:A?,A? answer:A data =:A"},
		"patience grows with a slow device":       {script: "sign wait:4s answer:A sign data wait:7s =: wait:1s =:A?"},
		"a failed read does at once":              {script: "sign data fail =:A? data =:A? wait:0.1s answer:A data =:A"},
		"failed reads are spaced":                 {script: "sign fail sign reads:1 wait:0.1s reads:2"},
		"a new session is tried at once":          {script: "sign fail session reads:2"},
		"the timer is a sign":                     {script: "wait:59s data =:A wait:1s data =: fail =:A?"},
		"gaps are paced":                          {script: "sign answer:A gap data gap reads:1 wait:1s reads:2 answer:A =:A"},
		"no watch verifies each sample":           {script: "unwatched answer:A data =: answer:A =:A watched answer:A data =:A reads:3"},
		"a first watch is no sign":                {script: "watched data =:A"},
		"each sample waits for a later read":      {eachSample, "data data data =: answer:A =:A answer:A =:A,A reads:2"},
		"each sample trusts no boundary":          {eachSample, "boundary data answer:B =:B!"},
		"each sample trusts a content-id":         {eachSample, "announce:B data answer:B =:B"},
		"but not that of another library":         {eachSample, "announce:C data answer:B =:B!"},
		"datagrams trail a change":                {trailing, "sign answer:B data wait:1s data =:B!,B"},
		"but not an unchanged library":            {trailing, "sign answer:A data =:A"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { newRig(t, c.config).play(c.script) })
		})
	}
}

func TestNewGateHoldsData(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		g := evidence.New(evidence.Config{Recheck: time.Minute})
		if v, err := g.Admit(ctx, g.Stamp()); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %+v and %v", v, err)
		}
	})
}

func TestSettleSitsOutASlowRead(t *testing.T) {
	for script, inDoubt := range map[string]bool{"wait:20s answer:A": false, "wait:20s fail": true} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, evidence.Config{})
			r.play("sign")
			verdicts := make(chan evidence.Verdict)
			go func() {
				v, _ := r.gate.Settle(t.Context(), r.gate.Stamp())
				verdicts <- v
			}()
			r.play(script)
			if v := <-verdicts; (v.Doubt != nil) != inDoubt {
				t.Errorf("%s: got %+v", script, v)
			}
		})
	}
}

func TestChanged(t *testing.T) {
	for script, want := range map[string]bool{"sign answer:A": false, "sign answer:B": true, "sign fail": true, "sign wait:3s": true} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, evidence.Config{})
			changed := r.gate.Changed()
			r.play(script)
			got := false
			select {
			case <-changed:
				got = true
			default:
			}
			if got != want {
				t.Errorf("%s: changed is %v", script, got)
			}
		})
	}
}

func TestOutlet(t *testing.T) {
	a, b := &source.Schema{ContentID: "A"}, &source.Schema{ContentID: "B"}
	lost := evidence.Verdict{Doubt: errors.New("lost")}
	type message struct {
		schema  *source.Schema
		verdict evidence.Verdict
	}
	// Each message passes, with its place as its stamp.
	for want, messages := range map[string][]message{
		"A 1 2":           {{a, evidence.Verdict{}}, {a, evidence.Verdict{}}},
		"A? 1 2 A 3":      {{a, lost}, {a, lost}, {a, evidence.Verdict{}}},
		"A 1 A? 2 B 3":    {{a, evidence.Verdict{}}, {a, lost}, {b, evidence.Verdict{Since: 2}}},
		"A 1 A? 2 A? B 3": {{a, evidence.Verdict{}}, {a, lost}, {b, evidence.Verdict{Since: 3}}},
		"A? 1 A? 2 3 B 4": {{a, lost}, {a, evidence.Verdict{Doubt: lost.Doubt, Boundary: 2}}, {a, evidence.Verdict{Doubt: lost.Doubt, Boundary: 2}}, {b, evidence.Verdict{Since: 2}}},
	} {
		var got []string
		o := evidence.Outlet{Send: func(s *source.Schema) {
			if s.Doubt != nil {
				got = append(got, s.ContentID+"?")
			} else {
				got = append(got, s.ContentID)
			}
		}}
		for i, m := range messages {
			o.Update(m.schema, m.verdict)
			o.Pass(evidence.Stamp(i + 1))
			got = append(got, fmt.Sprint(i+1))
		}
		if text := strings.Join(got, " "); text != want {
			t.Errorf("got %q, want %q", text, want)
		}
	}
}
