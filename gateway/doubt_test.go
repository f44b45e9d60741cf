package gateway_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

const values = "/row/v"

// begin returns synced clients that have had the rows a and b.
func (d *script) begin(requests ...Request) (clients []*client) {
	for _, r := range requests {
		clients = append(clients, d.subscribe(r))
	}
	d.sample("a=0", "b=0")
	for _, c := range clients {
		c.got("(active) a=0 b=0 sync")
	}
	return clients
}

func (d *script) beginWith(r Request) *client { return d.begin(r)[0] }

func TestTheSameSchemaReleasesAllInOrder(t *testing.T) {
	playBoth(t, func(t *testing.T, d *script) {
		clients := d.begin(OnChange(values).Pin(exactPin), OnChange(values))
		pinned, free, attempts := clients[0], clients[1], d.attempts
		d.doubt()
		d.write("a=1")
		d.remove("b")
		d.doubt()
		d.write("a=2", "b=2")
		pinned.got("(unverified)")
		equal(t, pinned.info().GetReason(), errNoAnswer.Error())
		free.got("a=1 -b a=2 b=2")
		d.confirm(original)
		pinned.got("(active) a=1 -b a=2 b=2")
		d.sample("a=2", "b=2")
		pinned.got("")
		free.got("")
		equal(t, []int{d.attempts, d.dropped("unverified"), d.dropped("schema-change"), d.dropped("coalesced")}, []int{attempts, 0, 0, 0})
	})
}

func TestDoubtEndsEveryKindOfPinAfterTheTimeout(t *testing.T) {
	for name, require := range map[string]func(*script, Request){
		"client": func(_ *script, r Request) { r.Pin(compatiblePin) },
		"target": func(d *script, _ Request) { d.target.Pins = []pin.Pin{must(pin.Parse(exactPin))} },
		"lock": func(d *script, _ Request) {
			d.target.Lock = new(compat.Lock)
			Must(d.t, d.target.Lock.Record(d.t.Context(), "r1", d.schema.Set))
		},
	} {
		t.Run(name, func(t *testing.T) {
			playBoth(t, func(t *testing.T, d *script) {
				r := OnChange(values)
				require(d, r)
				Must(t, d.server.SetTarget(t.Context(), d.target))
				c := d.beginWith(r)
				for i := range 3 {
					equal(t, c.now().Ended, false)
					d.doubt()
					d.write(fmt.Sprint("a=", i+1))
					time.Sleep(20 * time.Second)
				}
				c.got("(unverified)")
				Status(t, c.now().Err, codes.Unavailable, "unverified", errNoAnswer.Error())
				equal(t, d.dropped("unverified"), 3)
			})
		})
	}
}

func TestTheWaitForDataDoesNotShortenTheWaitForEvidence(t *testing.T) {
	playBoth(t, func(t *testing.T, d *script) {
		c := d.subscribe(OnChange(values).Pin(exactPin))
		time.Sleep(50 * time.Second)
		d.doubt()
		time.Sleep(59 * time.Second)
		equal(t, c.now().Ended, false)
	})
}

func TestARefusedSchemaReleasesNothing(t *testing.T) {
	playBoth(t, func(t *testing.T, d *script) {
		clients := d.begin(OnChange(values).Pin(exactPin), OnChange(values))
		d.doubt()
		d.write("a=1")
		d.remove("a")
		d.confirm(compatible)
		clients[0].got("(unverified) (failed,untouched)")
		Status(t, clients[0].now().Err, codes.FailedPrecondition, "found revision 2026-02-01")
		clients[1].got("a=1 -a (active,untouched)")
		equal(t, d.dropped("schema-change"), 1)
	})
}

func TestAnotherSchemaVouchesOnlyForWhatFollowedTheLastSign(t *testing.T) {
	for passive, renewals := range map[bool]int{false: 1, true: 0} {
		play(t, passive, gateway.Options{}, func(t *testing.T, d *script) {
			c := d.beginWith(OnChange(values).Pin(compatiblePin))
			d.doubt()
			d.write("a=1", "c=1", "e=1")
			d.remove("b")
			d.doubt()
			d.write("a=2", "e=1")
			d.confirm(compatible)
			c.got("(unverified) (active,untouched) -b a=2 a=2 e=1")
			equal(t, []int{d.dropped("schema-change"), d.attempts, len(d.server.Status()[0].Changes)}, []int{3, 1 + renewals, 1})
			if passive {
				d.subscribe(OnChange(values).Pin("m@2026-02-01")).got("(active) a=2 e=1 sync")
			}
			d.sample("a=2", "c=1", "e=1")
			c.got("c=1")
		})
	}
}

func TestARollbackDoesNotReleaseWhatTheDeviceAnnouncedAsAnotherSchema(t *testing.T) {
	playBoth(t, func(_ *testing.T, d *script) {
		c := d.beginWith(Sample(0, values).Pin(compatiblePin))
		d.doubt(schema.Module{Name: "m", Revision: breaking.revision})
		d.write("a=1")
		d.doubt()
		d.write("a=2")
		d.confirm(original)
		c.got("(unverified) (active) a=2")
	})
}

func TestAValueDecodedByAnotherTypeIsNotForALaterClient(t *testing.T) {
	play(t, true, gateway.Options{}, func(_ *testing.T, d *script) {
		d.beginWith(OnChange(values))
		d.doubt()
		d.write("a=1")
		d.confirm(retyped)
		d.subscribe(OnChange(values).Pin("m@" + retyped.revision)).got("")
	})
}

func TestOnlyAnAnnouncementRefusesAPinInDoubt(t *testing.T) {
	playBoth(t, func(t *testing.T, d *script) {
		clients := d.begin(OnChange(values).Pin(exactPin), OnChange(values).Pin(compatiblePin), OnChange(values))
		d.doubt(schema.Module{Name: "m", Revision: breaking.revision})
		Status(t, clients[0].now().Err, codes.FailedPrecondition, "found revision 2026-03-01")
		clients[1].got("(unverified)")
		clients[2].got("")
	})
}

func TestAClientThatJoinsInDoubtWaits(t *testing.T) {
	playBoth(t, func(_ *testing.T, d *script) {
		r := OnChange(values).Pin(exactPin)
		d.beginWith(r)
		d.doubt()
		d.write("a=1")
		late := d.subscribe(r)
		onlyUpdates := d.subscribe(OnChange(values).Pin(exactPin).With(func(l *gnmi.SubscriptionList) { l.UpdatesOnly = true }))
		d.write("b=1")
		late.got("(unverified)")
		onlyUpdates.got("(unverified)")
		d.confirm(original)
		late.got("(active) a=1 b=1 sync")
		onlyUpdates.got("(active) sync b=1")
	})
}

func TestASubscriptionStartsWithTheLastSchemaOfADeviceThatDoesNotAnswer(t *testing.T) {
	playBoth(t, func(_ *testing.T, d *script) {
		d.doubt()
		d.schemaErr = errNoAnswer
		pinned, free := d.subscribe(OnChange(values).Pin("m@2026-02-01")), d.subscribe(OnChange(values))
		d.sample("a=0")
		d.write("a=1")
		if got := pinned.take(); got == "" || strings.TrimSpace(strings.ReplaceAll(got, "(unverified)", "")) != "" {
			d.t.Fatalf("got %q in doubt", got)
		}
		free.got("(active) a=0 sync a=1")
		d.confirm(compatible)
		pinned.got("(active) a=0 sync a=1")
		free.got("(active,untouched)")
	})
}

func TestTheSyncWaitsForStateThatWasDiscarded(t *testing.T) {
	playBoth(t, func(_ *testing.T, d *script) {
		c := d.subscribe(OnChange(values).Pin(compatiblePin))
		d.doubt()
		d.sample("a=0")
		d.doubt()
		d.confirm(compatible)
		c.got("(unverified) (active,untouched)")
		d.sample("a=0")
		c.got("a=0 sync")
	})
}

func TestLastValuesAreNotResentInDoubt(t *testing.T) {
	heartbeat := func(l *gnmi.SubscriptionList) { l.Subscription[0].HeartbeatInterval = uint64(time.Second) }
	suppress := func(l *gnmi.SubscriptionList) { l.Subscription[0].SuppressRedundant = true }
	for name, c := range map[string]struct {
		request Request
		want    string
	}{
		"heartbeat":  {OnChange(values).With(heartbeat), "(active) a=1 a=1 b=0"},
		"interval":   {Sample(time.Second, values), "(active) a=1 b=0"},
		"suppressed": {Sample(time.Second, values).With(suppress), "(active) a=1"},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, true, gateway.Options{}, func(_ *testing.T, d *script) {
				s := d.beginWith(c.request.Pin(exactPin))
				d.doubt()
				d.write("a=1")
				time.Sleep(5500 * time.Millisecond)
				s.got("(unverified)")
				d.confirm(original)
				time.Sleep(time.Second)
				s.got(c.want)
			})
		})
	}
}

func TestASlowClientDoesNotCatchUpInDoubt(t *testing.T) {
	play(t, false, gateway.Options{Limits: gateway.Limits{BacklogBytes: 1 << 16}}, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values).Pin(exactPin))
		resume := c.stall()
		for i := range 100 {
			d.write(fmt.Sprint("a=", i, filler))
		}
		d.write("c=before")
		d.doubt()
		d.write("a=doubted", "c=before")
		d.remove("b")
		resume()
		if got := c.take(); !strings.HasSuffix(got, filler+" (unverified)") {
			t.Fatalf("got %.60q at the end", got[len(got)-60:])
		}
		d.confirm(original)
		c.got("(active) -b a=doubted c=before")
	})
}

func TestPastTheBoundOnlyDeletesAndLastValuesAreHeld(t *testing.T) {
	play(t, false, gateway.Options{Limits: gateway.Limits{BacklogBytes: 1 << 16}}, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values).Pin(exactPin))
		d.doubt()
		const writes = 200
		for i := range writes {
			d.write(fmt.Sprint("a=", i, filler))
		}
		d.remove("b")
		d.write("a=last")
		c.got("(unverified)")
		d.confirm(original)
		got := c.take()
		sent := strings.Count(got, "a=")
		equal(t, []any{strings.HasSuffix(got, filler+" -b a=last"), sent < 20, sent + d.dropped("coalesced")}, []any{true, true, writes + 1})
	})
}

func TestEventsAreHeld(t *testing.T) {
	play(t, false, gateway.Options{Limits: gateway.Limits{BacklogBytes: 1 << 16}}, func(t *testing.T, d *script) {
		c := d.subscribe(OnChange("events:/NETCONF/m:alarm").Pin(compatiblePin))
		d.sync()
		c.got("(active) sync")
		for _, step := range []struct {
			release
			want string
		}{{original, "(active) alarm=1 alarm=2"}, {compatible, "(active,untouched) alarm=2"}} {
			for _, message := range []string{"1", "2"} {
				d.doubt()
				d.alarm(message)
			}
			c.got("(unverified)")
			d.confirm(step.release)
			c.got(step.want)
		}
		d.doubt()
		for range 100 {
			d.alarm(filler)
		}
		Status(t, c.now().Err, codes.ResourceExhausted, "confirmed", "backlog-bytes")
	})
}

func TestReadsWithPinsFailInDoubt(t *testing.T) {
	playBoth(t, func(t *testing.T, d *script) {
		running := d.subscribe(Once(values).Pin(exactPin))
		d.doubt()
		free := d.subscribe(Once(values))
		d.sample("a=1")
		free.got("(active) a=1 sync")
		for _, c := range []*client{running, d.subscribe(Once(values).Pin(exactPin))} {
			c.got("")
			Status(t, c.now().Err, codes.Unavailable, errNoAnswer.Error())
		}
		_, err := d.server.Get(t.Context(), &gnmi.GetRequest{UseModels: []*gnmi.ModelData{{Name: exactPin}}})
		Status(t, err, codes.Unavailable, errNoAnswer.Error())
	})
}

func TestASubscriptionThatCompletesInDoubtIsNoSuccess(t *testing.T) {
	play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values).Pin(exactPin))
		d.doubt()
		d.write("a=1")
		d.ends <- nil
		Status(t, c.now().Err, codes.Unavailable, "unverified")
		equal(t, d.dropped("unverified"), 1)
	})
}

func TestWhatIsHeldOutlastsTheDeviceSubscription(t *testing.T) {
	play(t, false, gateway.Options{}, func(_ *testing.T, d *script) {
		c := d.beginWith(OnChange(values).Pin(exactPin))
		d.doubt()
		d.write("a=1")
		d.ends <- source.Errorf(source.Unavailable, "the session is down")
		c.got("(unverified)")
		d.confirm(original)
		time.Sleep(time.Second)
		c.got("(waiting) a=1 (active)")
	})
}

func TestNewPinsInDoubtGiveWayIfTheDeviceDoesNotMeetThem(t *testing.T) {
	playBoth(t, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values))
		d.doubt()
		d.target.Pins = []pin.Pin{must(pin.Parse("m@2030-01-01"))}
		Must(t, d.server.SetTarget(t.Context(), d.target))
		d.write("a=1")
		c.got("(unverified)")
		d.confirm(original)
		c.got("(active) a=1")
	})
}

func TestOtherModulesInDoubtDeleteNothingAndEndNoPin(t *testing.T) {
	playBoth(t, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values).Pin(compatiblePin))
		d.doubtAs(withoutV)
		c.got("(unverified)")
		d.confirm(withoutV)
		c.got("(failed,breaking)")
		Status(t, c.now().Err, codes.FailedPrecondition, "/m:row/v: removed")
	})
}

func TestARollbackInDoubtBringsBackWhatTheOtherModulesLacked(t *testing.T) {
	play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
		c := d.subscribe(OnChange("/row"))
		d.sample("a=0")
		d.doubtAs(withoutV)
		equal(t, len(c.now().View), 1)
		d.confirm(original)
		equal(t, d.attempts, 2)
	})
}

// confirmAs confirms the original modules, with other evidence.
func (d *script) confirmAs(change func(*source.Schema)) {
	next := d.open(original)
	change(next)
	d.state(next)
}

func TestALaterPinGetsNothingOfASchemaThatNobodySaw(t *testing.T) {
	play(t, true, gateway.Options{}, func(_ *testing.T, d *script) {
		d.beginWith(OnChange(values))
		d.doubt()
		d.write("a=1")
		d.doubt()
		d.write("b=2")
		d.confirmAs(func(s *source.Schema) { s.ContentID = "another" })
		d.subscribe(OnChange(values).Pin(exactPin)).got("(active) b=2 sync")
		d.subscribe(Once(values)).got("(active) a=1 b=2 sync")
	})
}

func TestAClientThatJoinsInDoubtSyncsOnTheNewSchemasState(t *testing.T) {
	playBoth(t, func(_ *testing.T, d *script) {
		r := OnChange(values).Pin(compatiblePin)
		d.beginWith(r)
		d.doubt()
		late := d.subscribe(r)
		d.confirm(compatible)
		late.got("(unverified) (active,untouched)")
		d.sample("a=0")
		late.got("a=0 -b sync")
	})
}

func TestCoalescedValuesBeforeTheLastSignCountAsASchemaChange(t *testing.T) {
	play(t, true, gateway.Options{}, func(t *testing.T, d *script) {
		d.sample("a=0")
		d.doubt()
		late := d.subscribe(OnChange(values).Pin(compatiblePin))
		d.write("a=1")
		d.doubt()
		d.write("a=2")
		d.write("a=3")
		d.confirm(compatible)
		late.got("(unverified) (active) a=3 sync")
		equal(t, []int{d.dropped("schema-change"), d.dropped("coalesced")}, []int{1, 1})
	})
}

func TestAConfirmedSchemaWithoutEvidenceReleasesNoValue(t *testing.T) {
	play(t, true, gateway.Options{}, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values).Pin(exactPin))
		d.doubt()
		d.write("a=1")
		d.confirmAs(func(s *source.Schema) { s.Listed = false })
		d.write("a=2")
		c.got("(unverified) (unverified)")
		equal(t, d.dropped("unverified"), 2)
		d.subscribe(OnChange(values).Pin(exactPin)).got("(unverified)")
	})
}
