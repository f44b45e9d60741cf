package state_test

import (
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/internal/state"
	"github.com/yangbridge/yangbridge/gateway/internal/testschema"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

func spellEntry(e *state.Entry) string {
	if e.List == nil {
		return ""
	}
	return spellEntry(e.Parent) + e.List.Name() + "[" + strings.Join(e.Keys, ",") + "]/"
}

func spellValue(v source.Value) string {
	if v.Kind() != source.List {
		return string(v.AppendText(nil))
	}
	var items []string
	for item := range v.Items() {
		items = append(items, spellValue(item))
	}
	return strings.Join(items, ",")
}

// spell writes == for a value that repeats the last.
func spell(changes []state.Change) string {
	var words []string
	for _, c := range changes {
		at := spellEntry(c.Entry)
		switch {
		case c.IsDelete && c.Deleted == c.Entry.List:
			words = append(words, "-"+strings.TrimSuffix(at, "/"))
		case c.IsDelete:
			words = append(words, "-"+at+c.Deleted.Name())
		}
		for _, leaf := range c.Leaves {
			sign := "="
			if leaf.Before > 0 {
				sign = "=="
			}
			words = append(words, spellEntry(c.Entry)+leaf.Node.Name()+sign+spellValue(leaf.Value))
		}
	}
	return strings.Join(words, " ")
}

func same(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func TestApply(t *testing.T) {
	set := testschema.Open(t, schema.NewStore("", nil), testschema.Ports)
	// So many entries are found by an index.
	const many = "port[a]/mtu=1 port[b]/mtu=1 port[c]/mtu=1 port[d]/mtu=1 port[e]/mtu=1 port[f]/mtu=1 port[g]/mtu=1 port[h]/mtu=1 port[i]/mtu=1 port[j]/mtu=1"
	for name, c := range map[string]struct {
		// batches are divided by |. One that starts with 2 is of another stream.
		batches, changes, values string
	}{
		"a repeat":                      {"port[a]/mtu=1 | port[a]/mtu=1", "port[a]/mtu==1", "port[a]/mtu=1"},
		"a new value":                   {"port[a]/mtu=1 | port[a]/mtu=2", "port[a]/mtu=2", "port[a]/mtu=2"},
		"values of other sizes":         {"count=1 port[a]/mtu=300 | count=300 port[a]/mtu=1", "count=300 port[a]/mtu=1", "count=300 port[a]/mtu=1"},
		"long values":                   {"port[long-name]/name=long-name | port[long-name]/name=long-name", "port[long-name]/name==long-name", "port[long-name]/name=long-name"},
		"a leaf twice in a batch":       {"count=1 | count=2 count=2", "count=2", "count=2"},
		"a sample lacks an entry":       {"( port[a]/mtu=1 port[b]/mtu=1 ) | ( port[b]/mtu=1 )", "port[b]/mtu==1 -port[a]", "port[b]/mtu=1"},
		"a sample lacks a leaf":         {"( port[a]/mtu=1 port[a]/state/speed=1 ) | ( port[a]/mtu=1 )", "port[a]/mtu==1 -port[a]/speed", "port[a]/mtu=1"},
		"an entry keeps its keys":       {"( port[a]/name=a port[a]/mtu=1 ) | ( port[a]/mtu=1 )", "port[a]/mtu==1", "port[a]/name=a port[a]/mtu=1"},
		"an empty sample":               {"( count=1 port[a]/queue[1,in]/depth=1 ) | ( )", "-port[a] -count", ""},
		"a sample in parts":             {"( port[a]/mtu=1 port[b]/mtu=1 count=1 ) | ( port[a]/mtu=1 | port[b]/mtu=1 )", "port[b]/mtu==1 -count", "port[a]/mtu=1 port[b]/mtu=1"},
		"a sample that never ends":      {"( port[a]/mtu=1 count=1 ) | ( count=1", "count==1", "count=1 port[a]/mtu=1"},
		"another stream's values":       {"( port[a]/mtu=1 ) | 2 ( port[a]/state/speed=1 ) | ( )", "-port[a]/mtu", "port[a]/speed=1"},
		"a delete":                      {"port[a]/mtu=1 port[b]/mtu=1 | -port[a]", "-port[a]", "port[b]/mtu=1"},
		"a delete of a whole list":      {"count=1 port[a]/mtu=1 port[b]/mtu=1 | -port", "-port", "count=1"},
		"a delete of nothing known":     {"count=1 | -port[a]/mtu", "-port[a]/mtu", "count=1"},
		"a delete and its descendants":  {"port[a]/mtu=1 | -port[a] -port[a]/mtu -port[a]/queue[1,in]", "-port[a]", ""},
		"a delete and a new entry":      {"port[a]/mtu=1 | -port[a] port[a]/mtu=1", "-port[a] port[a]/mtu=1", "port[a]/mtu=1"},
		"one of many, out of order":     {many + " port[k]/mtu=1 | port[k]/mtu=1 port[c]/mtu=1", "port[k]/mtu==1 port[c]/mtu==1", many + " port[k]/mtu=1"},
		"one of many goes and comes":    {many + " port[k]/mtu=1 | -port[k] | port[k]/mtu=1", "port[k]/mtu=1", many + " port[k]/mtu=1"},
		"a replace":                     {"count=1 port[a]/name=a port[a]/mtu=1 | ~port[a] port[a]/state/speed=1", "port[a]/speed=1 -port[a]/mtu", "count=1 port[a]/name=a port[a]/speed=1"},
		"items come":                    {"port[a]/tag+x | port[a]/tag+y port[a]/tag+x", "port[a]/tag=x,y", "port[a]/tag=x,y"},
		"the last item goes":            {"port[a]/tag+x | port[a]/tag!x", "-port[a]/tag", ""},
		"entries without keys":          {"( log[]/line=1 log[]/line=2 ) | ( log[]/line=1 )", "log[]/line==1", "log[]/line=1"},
		"the last entry without a key":  {"( log[]/line=1 ) | ( )", "-log[]", ""},
		"keys that join to the same id": {"port[a]/queue[1,1x]/depth=1 port[a]/queue[11,x]/depth=2", "port[a]/queue[1,1x]/depth=1 port[a]/queue[11,x]/depth=2", "port[a]/queue[1,1x]/depth=1 port[a]/queue[11,x]/depth=2"},
	} {
		t.Run(name, func(t *testing.T) {
			var store state.Store
			var changes string
			for words := range strings.SplitSeq(c.batches, "| ") {
				words, second := strings.CutPrefix(words, "2 ")
				b := testschema.Batch(t, set, words)
				if second {
					b.Stream = 2
				}
				changes = spell(store.Apply(b))
				store.ReleaseChanges()
			}
			same(t, "changes", changes, c.changes)
			same(t, "last values", spell(store.Snapshot(state.Filter{})), c.values)
			store.Apply(testschema.Batch(t, set, "-"))
			if store.Size() != 0 {
				t.Errorf("an empty store takes %d bytes", store.Size())
			}
		})
	}
}

func TestSnapshot(t *testing.T) {
	set := testschema.Open(t, schema.NewStore("", nil), testschema.Ports)
	for name, c := range map[string]struct {
		filter state.Filter
		want   string
	}{
		"all":                                   {state.Filter{}, "port[a]/mtu=1 port[b]/mtu=1 port[c]/mtu=2"},
		"written after":                         {state.Filter{WrittenAfter: 1}, "port[b]/mtu=1 port[c]/mtu=2"},
		"changed after":                         {state.Filter{ChangedAfter: 1}, "port[c]/mtu=2"},
		"stale":                                 {state.Filter{StaleUpTo: 1}, "port[b]/mtu=1 port[c]/mtu=2"},
		"a repeat of a stale value is a change": {state.Filter{StaleUpTo: 1, ChangedAfter: 1}, "port[b]/mtu=1 port[c]/mtu=2"},
		"some entries":                          {state.Filter{Enter: func(e *state.Entry) bool { return e.Keys[0] == "a" }}, "port[a]/mtu=1"},
	} {
		var store state.Store
		store.Apply(testschema.Batch(t, set, "port[a]/mtu=1 port[b]/mtu=1 port[c]/mtu=1"))
		store.Apply(testschema.Batch(t, set, "port[b]/mtu=1 port[c]/mtu=2"))
		same(t, name, spell(store.Snapshot(c.filter)), c.want)
	}
}

func TestAStreamInheritsFromOneThatHasEnded(t *testing.T) {
	set := testschema.Open(t, schema.NewStore("", nil), testschema.Ports)
	var store state.Store
	store.Apply(testschema.Batch(t, set, "( port[a]/mtu=1 port[b]/mtu=1 )"))
	store.Inherit(2, 0)
	b := testschema.Batch(t, set, "( port[b]/mtu=1 )")
	b.Stream = 2
	same(t, "changes", spell(store.Apply(b)), "port[b]/mtu==1 -port[a]")
}

func TestMigrate(t *testing.T) {
	const values = "count=1 port[a]/name=a port[a]/mtu=1"
	for name, c := range map[string]struct {
		old, next, deletes, values string
		retyped                    uint64
	}{
		"a new leaf":     {"leaf mtu", "leaf x { type int8; } leaf mtu", "", values, 0},
		"a leaf is gone": {"leaf mtu", "leaf size", "-port[a]/mtu", "count=1 port[a]/name=a", 0},
		"another kind":   {"leaf mtu", "leaf-list mtu", "-port[a]/mtu", "count=1 port[a]/name=a", 0},
		"another type":   {"mtu { type string", "mtu { type uint16", "", values, 1},
		"other keys":     {"key name", `key "name mtu"`, "-port[a]", "count=1", 0},
		"no tree":        {"container ports", "container links", "-port[a] -count", "", 0},
	} {
		t.Run(name, func(t *testing.T) {
			var store state.Store
			store.Apply(testschema.Batch(t, testschema.Open(t, schema.NewStore("", nil), testschema.Ports), values))
			set := testschema.Open(t, schema.NewStore("", nil), strings.Replace(testschema.Ports, c.old, c.next, 1))
			top, err := set.Top(t.Context(), "ports", "ports")
			if err != nil {
				t.Fatal(err)
			}
			migration := state.Migration{store.Tops()[0]: top}
			same(t, "deletes", spell(store.Drop(migration, 1)), c.deletes)
			if retyped := store.Migrate(migration); retyped != c.retyped {
				t.Errorf("retyped up to %d, want %d", retyped, c.retyped)
			}
			same(t, "last values", spell(store.Snapshot(state.Filter{})), c.values)
			if top != nil {
				same(t, "the next batch", spell(store.Apply(testschema.Batch(t, set, "count=1"))), "count==1")
			}
		})
	}
}
