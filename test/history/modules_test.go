package history

import (
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

const wavelength = eth0 + "/state/optics/wavelength"

var netconfModes = []mode{dynamic, poll, configured, passiveAsks}

func TestARefusedModuleIsAskedForAgain(t *testing.T) {
	inModes(t, netconfModes, lab.Config{}, func(t *testing.T, r *rig) {
		r.router.RefuseModules("lab-interfaces")
		if r.setup.mode.isPassive() {
			r.publish(lab.Configured{})
		}
		request := Sample(period, "/lab-interfaces:interfaces/interface/mtu").Pin(exactPin(lab.Release1))
		Subscribe(t, r.conn, request).Ends(codes.Unimplemented, "module text is not available")
		r.router.RefuseModules()
		time.Sleep(4 * recheck)
		Subscribe(t, r.conn, request).Synced()
	})
}

func TestARunningSubscriptionTakesUpAModuleThatWasRefused(t *testing.T) {
	inModes(t, netconfModes, lab.Config{}, func(t *testing.T, r *rig) {
		r.router.RefuseModules("lab-optics")
		s := r.follow("yang-pin", exactPin(lab.Release1))
		time.Sleep(5 * time.Minute)
		if got, typed := s.Now().View[wavelength]; typed {
			t.Fatalf("without its module, the wavelength is %q", got)
		}
		if asked := r.router.Stats().GetSchema["lab-optics"]; asked < 2 || asked > 6 {
			t.Errorf("the module was asked for %d times in five minutes", asked)
		}
		r.router.RefuseModules()
		time.Sleep(6 * time.Minute)
		r.set(wavelength, "850")
		s.Has(wavelength, "uint 850")
	})
}
