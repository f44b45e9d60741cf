package feed

import (
	"time"

	"github.com/yangbridge/yangbridge/gateway/source"
)

// fitInterval serves the client's interval from a device that chooses its own.
func (v *view) fitInterval() error {
	wanted := v.item.Period
	if !v.target.passive || wanted == 0 {
		return nil
	}
	var fastest time.Duration
	servable, matches := false, true
	for _, st := range v.streams() {
		if st.ended() {
			continue
		}
		if fastest == 0 || st.Period < fastest {
			fastest = st.Period
		}
		servable = servable || st.Period <= wanted
		matches = matches && st.Period == wanted
	}
	switch {
	case fastest > 0 && !servable:
		return source.Errorf(source.Invalid, "path %s: the device sends it every %s, so an interval of %s cannot be served: ask for %[2]s or more, or for 0", v.item.Query.Path, fastest, wanted)
	case matches:
		v.resample.stop()
		v.resample = nil
	case v.resample == nil:
		v.resample = v.every(wanted, v.sample)
	}
	return nil
}

func (v *view) sample() {
	var changedAfter uint64
	if v.item.Suppress {
		changedAfter = v.sampled
	}
	if v.resend(changedAfter) {
		v.sampled = v.clock()
	}
}
