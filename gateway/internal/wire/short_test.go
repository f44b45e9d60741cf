package wire_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/internal/wire"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// The second time, an encoder goes by the order of the first. The names and
// values put each length on both sides of where it takes another byte.
func TestARepeatIsEncodedAsTheFirstTime(t *testing.T) {
	module := `module ports { namespace "urn:ports"; prefix p; revision 2025-01-01; container ports {`
	for _, size := range []int{1, 2, 100, 105, 106, 107, 108, 112, 200, 16_350} {
		module += fmt.Sprintf("leaf %s { type string; }", strings.Repeat("n", size))
	}
	f := &fixture{T: t, set: testschema.Open(t, schema.NewStore("", nil), module+"} }")}
	top, err := f.set.Top(t.Context(), "ports", "ports")
	Must(t, err)
	values := []source.Value{
		source.AppendNumber(nil, source.Uint, 0), source.AppendNumber(nil, source.Uint64, math.MaxUint64), source.AppendNumber(nil, source.Int, 300),
		source.AppendNumber(nil, source.Bool, 1), source.AppendBytes(nil, source.Decimal, []byte("1.5")), source.AppendBytes(nil, source.Binary, []byte("x")),
	}
	for size := range 130 {
		values = append(values, source.AppendBytes(nil, source.String, bytes.Repeat([]byte("v"), size)))
	}
	for _, path := range []string{"/ports", "/ports/n"} {
		for _, v := range values {
			change := state.Change{Entry: new(state.Entry), Time: 1}
			for _, node := range top.Children() {
				change.Leaves = append(change.Leaves, state.Leaf{Node: node, Value: v})
			}
			e := f.encoder(path, gnmi.Encoding_PROTO)
			first, second := e.Encode([]state.Change{change}, wire.Options{}), e.Encode([]state.Change{change}, wire.Options{})
			got := slices.Collect(second.All())
			if !slices.EqualFunc(got, slices.Collect(first.All()), bytes.Equal) || first.Leaves != second.Leaves {
				t.Fatalf("%s: the two differ for %q", path, v)
			}
			response, err := wire.Parse(got[0])
			Must(t, err)
			if proto.Size(response) != len(got[0]) {
				t.Fatalf("%s: %q takes %d bytes, want %d", path, v, len(got[0]), proto.Size(response))
			}
		}
	}
}
