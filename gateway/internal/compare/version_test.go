package compare

import (
	"fmt"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

func TestAPinBreaksOnUnitsWithAMajorVersion(t *testing.T) {
	// The later releases are misdated: their text also holds the pinned revision, which is newer.
	withVersion := func(revision, version, units string) release {
		return release{[]schema.Module{{Name: "shelf", Revision: revision}}, map[string]string{"shelf": fmt.Sprintf(
			`module shelf { namespace urn:shelf; prefix s; import ietf-yang-semver { prefix ys; } revision %s { ys:version %s; } revision %s;
			container fan { leaf rpm { type uint16; %s } } }`, revision, version, pinned, units)}}
	}
	queries, err := ParsePaths([]string{"/shelf:fan"})
	must(t, err)
	for version, breaking := range map[string]bool{"1.1.0": false, "2.0.0": true} {
		p := start("")
		p.verdict(t, "r1", withVersion(pinned, "1.0.0", ""))
		next := withVersion("2023-06-01", version, "units rpm;")
		set := p.open(t, "r1", next.library, next.fetch)
		findings, err := p.baselines.Against(t.Context(), Origin{Target: "r1"}, nil, pin.Pin{Module: "shelf", Kind: pin.Compatible, Value: pinned}, set, queries[0])
		if err != nil || len(findings) != 1 || findings[0].Breaking != breaking {
			t.Errorf("%s: got %v, %v", version, findings, err)
		}
	}
}
