package gateway_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/metadata"

	"github.com/yangbridge/yangbridge/gateway"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// reload gives the target a new Source, with the same device behind it.
func (d *script) reload() {
	type reloaded struct{ *script }
	d.target.Source = &reloaded{d}
	Must(d.t, d.server.SetTarget(d.t.Context(), d.target))
	synctest.Wait()
}

func TestAReloadDeletesOnlyWithinThePath(t *testing.T) {
	for path, want := range map[string][]string{
		"/row":         {"/row"},
		"/row[k=*]":    {"/row"},
		"/row[k=b]":    {"/row[k=b]"},
		"/row[k=b]/v":  {"/row[k=b]/v"},
		"/row[k=b]/*":  {"/row[k=b]/k", "/row[k=b]/v", "/row[k=b]/w"},
		"/row/v":       {"/row[k=a]/v", "/row[k=b]/v"},
		"/row[k=*]/v":  {"/row[k=a]/v", "/row[k=b]/v"},
		"/.../v":       {"/row[k=a]/v", "/row[k=b]/v"},
		"m:/m:row/m:v": {"m:/m:row[k=a]/m:v", "m:/m:row[k=b]/m:v"},
	} {
		t.Run(path, func(t *testing.T) {
			play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
				c := d.subscribe(OnChange(path))
				d.sample("a=0", "b=0")
				d.reload()
				equal(t, c.now().Deletes, want)
				equal(t, c.now().View, map[string]string{})
			})
		})
	}
}

func TestAReloadInDoubtNamesNoEntryThatWasHeld(t *testing.T) {
	play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values).Pin(exactPin))
		d.doubt()
		d.write("c=1")
		d.reload()
		equal(t, c.now().Deletes, []string{"/row[k=*]/v"})
	})
}

func TestAClientFromAnotherGatewayGetsADeleteOfItsOwnPath(t *testing.T) {
	play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
		resumed := metadata.NewIncomingContext(t.Context(), metadata.Pairs("yangbridge-resume", "true"))
		equal(t, d.subscribeWith(resumed, OnChange(values)).now().Deletes, []string{"/row[k=*]/v"})
	})
}

func TestSuppressRedundantHoldsAfterAnUpgrade(t *testing.T) {
	play(t, true, gateway.Options{}, func(_ *testing.T, d *script) {
		c := d.beginWith(Sample(time.Second, values).With(func(l *gnmi.SubscriptionList) { l.Subscription[0].SuppressRedundant = true }))
		d.confirm(compatible)
		c.got("(active,untouched)")
		// The row b comes back only after a tick that has passed over it.
		for _, step := range [][2]string{{"a=0", "a=0"}, {"a=0 b=0", "b=0"}, {"a=0 b=0", ""}, {"a=1 b=0", "a=1"}} {
			d.write(strings.Fields(step[0])...)
			d.write(strings.Fields(step[0])...)
			time.Sleep(time.Second)
			c.got(step[1])
		}
	})
}

func TestASlowClientGetsOnlyChangesAfterAnUpgrade(t *testing.T) {
	play(t, true, gateway.Options{Limits: gateway.Limits{BacklogBytes: 1 << 16}}, func(t *testing.T, d *script) {
		c := d.beginWith(OnChange(values))
		d.confirm(compatible)
		for range 3 {
			c.take()
			resume := c.stall()
			for i := range 50 {
				d.sample(fmt.Sprint("a=", i, filler), "b=0")
			}
			resume()
		}
		if got := c.take(); strings.Contains(got, "b=0") || !strings.HasSuffix(got, "a=49"+filler) {
			t.Errorf("got %q", strings.ReplaceAll(got, filler, ""))
		}
	})
}

func TestACompatiblePinHasABaselineInEveryDatastore(t *testing.T) {
	for name, upgrade := range map[string]release{"present library": original, "earlier library": compatible} {
		t.Run(name, func(t *testing.T) {
			play(t, false, gateway.Options{}, func(t *testing.T, d *script) {
				d.beginWith(OnChange("/row/v"))
				d.confirm(upgrade)
				running := metadata.NewIncomingContext(t.Context(), metadata.Pairs("datastore", "running"))
				c := d.subscribeWith(running, OnChange(values).Pin(compatiblePin))
				d.sample("a=0")
				c.got("(active) a=0 sync")
			})
		})
	}
}
