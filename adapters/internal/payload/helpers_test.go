package payload

import (
	"fmt"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
)

const rack = `module rack { yang-version 1.1; namespace "urn:rack"; prefix r;
  identity medium; identity fibre { base medium; }
  typedef speed { type enumeration { enum slow { value -1; } enum fast { value 7; } enum 1 { value 8; } } }
  typedef alarms { type bits { bit heat; bit fan { position 2; } bit down { position 8; } bit door { position 128; } } }
  container rack {
    leaf u8 { type uint8; } leaf i64 { type int64; } leaf u64 { type uint64; } leaf on { type boolean; } leaf lit { type empty; }
    leaf volts { type decimal64 { fraction-digits 2; } } leaf blob { type binary; } leaf label { type string; }
    leaf speed { type speed; } leaf alarms { type alarms; } leaf medium { type identityref { base medium; } }
    leaf ref { type leafref { path ../speed; } } leaf where { type instance-identifier; }
    leaf any { type union { type uint16; type speed; type alarms; type decimal64 { fraction-digits 1; } type empty; type identityref { base medium; } } }
    leaf-list speeds { type speed; } leaf-list history { type alarms; }
    anydata extra;
    list slot { key "row id"; leaf row { type string; } leaf id { type uint8; } leaf watts { type uint16; }
      leaf-list tags { type string; ordered-by user; } container state { leaf heat { type int8; } } }
  }
}`

func newDecoder(t *testing.T) *Decoder {
	d := new(Decoder)
	d.Use(notiftest.Modules(t, rack))
	return d
}

// outcome spells out the batch and the report, or the error.
func outcome(d *Decoder, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	d.Finish()
	lines := notiftest.Lines(&d.Batch)
	for i, n := range []int{d.Report.Untyped, d.Report.Misfits, d.Report.MissingKeys, d.Report.Annotations} {
		if n > 0 {
			lines = append(lines, fmt.Sprint(n, " ", []string{"untyped", "misfit", "keyless", "annotation"}[i]))
		}
	}
	return strings.ReplaceAll(strings.Join(lines, "; "), "/rack/", "")
}

// inside returns a scanner that has entered an element with that content.
func inside(content string) *xmlscan.Scanner {
	var in xmlscan.Scanner
	in.Reset([]byte(`<parent xmlns="urn:rack" xmlns:x="urn:rack" xmlns:o="urn:origin">` + content + `</parent>`))
	in.Child()
	return &in
}
