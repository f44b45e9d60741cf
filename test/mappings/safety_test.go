package mappings

import (
	"fmt"
	"testing"
	"testing/synctest"

	"google.golang.org/grpc/codes"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

func TestArithmeticIsExactOverAllOf64Bits(t *testing.T) {
	const cents = "decimal64 { fraction-digits 2; }"
	for _, c := range []struct{ device, text, scale, pinned, want string }{
		{"uint64", "18446744073709551615", "1/3", "uint64;", "uint 6148914691236517205"},
		{"uint64", "18446744073709551614", "18446744073709551615/18446744073709551614", "uint64;", "uint 18446744073709551615"},
		{"uint64", "18446744073709551615", "1/36893488147419103230", "uint64;", "uint 1"},
		{"uint64", "18446744073709551614", "1/36893488147419103230", "uint64;", "uint 0"},
		{"uint64", "9223372036854775808", "2", "uint64;", ""},
		{"uint64", "9223372036854775808", "-1", "int64;", "int -9223372036854775808"},
		{"uint64", "9223372036854775808", "1", "int64;", ""},
		{"int64", "-9223372036854775808", "-1", "uint64;", "uint 9223372036854775808"},
		{"int64", "-2500", "0.001", "int8;", "int -3"},
		{"int64", "-499", "0.001", "uint8;", "uint 0"},
		{"int64", "-500", "0.001", "uint8;", ""},
		{"int64", "-1005", "0.001", cents, "double -1.01"},
		{"int64", "11", "1", "uint8 { range 1..10; }", ""},
	} {
		t.Run(c.text+"×"+c.scale, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t, setup{}, nil, module(1, "container c { leaf v { units a; type "+c.pinned+" } }")).lock()
				r.useRules(fmt.Sprintf("- {serve: /m:c/v, expect: {type: %s, units: b}, scale: %s}", c.device, c.scale))
				r.upgrade(leaves{"/c/v": c.text}, module(2, "container c { leaf v { units b; type "+c.device+"; } }"))
				client := r.subscribe(OnChange("/c"))
				if c.want == "" {
					client.has(nil)
					same(t, r.metric("dropped_total", "untranslatable") > 0, true)
				} else {
					client.has(map[string]string{"/c/v": c.want})
				}
			})
		})
	}
}

func queues(key string) string {
	return "list queue { key id; leaf id { " + key + " } leaf drops { type uint32; } }"
}

const (
	numbered = "type uint8;"
	named    = "type enumeration { enum low; enum high; }"
)

func TestAKeyIsTranslatedInBothDirections(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, setup{}, nil, module(1, queues(numbered))).useRules("- {serve: /m:queue/id, expect: {type: enumeration}, values: {low: 0, high: 7}}")
		client := r.subscribe(OnChange("/queue[id=7]/drops").Pin(pinned))
		r.upgrade(leaves{"/queue[id=low]/drops": "1", "/queue[id=high]/drops": "2"}, module(2, queues(named)))
		client.has(map[string]string{"/queue[id=7]/drops": "uint 2"})
		same(t, r.asked(), []string{`/m:queue[id="high"]/drops`})
	})
}

func TestARuleThatCannotBeRightBreaksThePin(t *testing.T) {
	for cause, c := range map[string]struct{ key, rules string }{
		`both "high" and "low" would become "0"`: {named, "- {serve: /m:queue/id, expect: {type: enumeration}, values: {low: 0, high: 0}}"},
		"values would be rounded":                {"type int16;", "- {serve: /m:queue/id, expect: {type: int16}, scale: 1/10}"},
		"is no value of the pinned uint8":        {named, "- {serve: /m:queue/id, expect: {type: enumeration}, values: {low: 0, high: 256}}"},
		"and the device has int16 in cells":      {"type int16; units cells;", "- {serve: /m:queue/id, expect: {type: int16}}"},
		"applies too":                            {"type int16;", "- {serve: /m:queue, from: /m:queue}\n- {serve: /queue, from: /queue}"},
	} {
		t.Run(cause, func(t *testing.T) {
			inBothModes(t, func(t *testing.T, s setup) {
				r := newRig(t, s, nil, module(1, queues(numbered))).useRules(c.rules)
				client := r.subscribe(OnChange("/queue").Pin(pinned))
				r.upgrade(nil, module(2, queues(c.key)))
				Status(t, client.now().Err, codes.FailedPrecondition, cause)
			})
		})
	}
}

func TestAClientThatFallsBehindCatchesUpInItsOwnSchema(t *testing.T) {
	inBothModes(t, func(t *testing.T, s setup) {
		r := newRig(t, s, leaves{"/queue[id=0]/drops": "1"}, module(1, queues(numbered)))
		client := r.useRules("- {serve: /m:queue/id, expect: {type: enumeration}, values: {low: 0, high: 7}}").subscribe(OnChange("/queue/drops").Pin(pinned))
		resume := client.stall()
		r.set(leaves{"/queue[id=0]/drops": "2"})
		r.upgrade(leaves{"/queue[id=low]/drops": "3", "/queue[id=high]/drops": "4"}, module(2, queues(named)))
		r.delete("/queue[id=low]")
		resume()
		client.has(map[string]string{"/queue[id=7]/drops": "uint 4"})
	})
}
