package schema

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"

	"github.com/yangbridge/yangbridge/internal/need"
)

// TestAgainstYanglint compares every node with libyang's compiled schema: path,
// kind, config, presence, order, keys, units, and type down to ranges and enum values.
// That output does not say which module a nested node is from, so paths are bare.
func TestAgainstYanglint(t *testing.T) {
	for _, tc := range []struct {
		capture  string
		roots    []string // with all that they import
		minNodes int
	}{
		{"cisco-xr-2025-07", []string{"ietf-tls-common", "*"}, 7000},
		{"6wind-2025-07", []string{"*"}, 1500},
		{"6wind-2026-03", []string{"*"}, 100},
		{"huawei-ne-2026-04", []string{
			"huawei-ifm*", "huawei-devm*", "huawei-ip", "huawei-ip-dev*", "huawei-ethernet*",
			"huawei-bgp", "huawei-bgp-dev*", "ietf-interfaces", "huawei-ietf-interfaces-dev*",
		}, 3000},
	} {
		t.Run(tc.capture, func(t *testing.T) {
			dir, files := subset(t, need.Shared(t, "captures", tc.capture, "yang"), tc.roots)
			set := mustOpen(t, NewStore("", nil), Spec{Dirs: []string{dir}})
			info := yanglint(t, dir, append([]string{"-f", "info"}, files...))
			info, err := yangtext.Condense(uniqueLine.ReplaceAllString(info, ""), func([]string) bool { return false })
			if err != nil {
				t.Fatal(err)
			}
			compiled, err := yangtext.Parse(info)
			if err != nil {
				t.Fatalf("%.500s", err)
			}
			var want, got []string
			for _, module := range compiled {
				want = appendCompiled(want, "/"+module.Argument+":", module)
			}
			for _, m := range set.Modules() {
				top, err := set.topLevel(t.Context(), m.Name)
				if err != nil {
					t.Fatal(err)
				}
				for name := range top.names {
					walk(mustTop(t, set, m.Name, name), func(n *Node) {
						if len(n.Problems()) > 0 {
							t.Errorf("%s: %q", n, n.Problems())
						}
						if parent := n.Parent(); parent == nil || parent.Kind() != RPC || len(n.Children()) > 0 {
							got = append(got, barePath(n)+describe(n))
						}
					})
				}
			}
			reportDifferences(t, want, got)
			t.Logf("compared %d nodes of %d modules", len(want), len(compiled))
			if len(want) < tc.minNodes {
				t.Errorf("expected at least %d nodes", tc.minNodes)
			}
		})
	}
}

// yanglint 2.1.30 leaves out the closing quote of a unique statement.
var uniqueLine = regexp.MustCompile(`(?m)^ *unique ".*;$`)

func yanglint(t *testing.T, dir string, args []string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), need.Program(t, "yanglint"), append([]string{"-Q", "-ii", "-D", "-p", dir}, args...)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("yanglint: %v\n%s", err, &stderr)
	}
	return string(out)
}

// subset links the modules that yanglint loads for roots, and all submodules,
// into a new directory. It returns that and the modules' files, roots first.
func subset(t *testing.T, from string, roots []string) (dir string, modules []string) {
	t.Helper()
	dir = t.TempDir()
	link := func(path string) string {
		linked := filepath.Join(dir, filepath.Base(path))
		if err := os.Symlink(path, linked); err != nil && !os.IsExist(err) {
			t.Fatal(err)
		}
		return linked
	}
	glob := func(name string) []string {
		paths, _ := filepath.Glob(filepath.Join(from, name+"@*.yang"))
		return paths
	}
	submodule, isSubmodule := regexp.MustCompile(`(?m)^\s*belongs-to `), map[string]bool{}
	for _, path := range glob("*") {
		if text := readFile(t, path); strings.Contains(text, "belongs-to ") && submodule.MatchString(text) {
			isSubmodule[link(path)] = true
		}
	}
	add := func(name string) {
		for _, path := range glob(name) {
			// yanglint has ietf-inet-types built in, and refuses to be given another revision.
			builtIn := strings.HasPrefix(filepath.Base(path), "ietf-inet-types@")
			if linked := link(path); !builtIn && !isSubmodule[linked] && !slices.Contains(modules, linked) {
				modules = append(modules, linked)
			}
		}
	}
	for _, root := range roots {
		add(root)
	}
	listing := yanglint(t, from, append([]string{"-l"}, modules...))
	for _, m := range regexp.MustCompile(`(?m)^\s+[Ii] ([\w.-]+)@`).FindAllStringSubmatch(listing, -1) {
		add(m[1])
	}
	return dir, modules
}

func barePath(n *Node) string {
	if n.Parent() == nil {
		return n.String()
	}
	return barePath(n.Parent()) + "/" + n.Name()
}

// appendCompiled describes the nodes in yanglint's output as describe does ours.
func appendCompiled(lines []string, prefix string, parent *yangtext.Statement) []string {
	for _, st := range parent.SubStatements() {
		if st.Keyword == "choice" || st.Keyword == "case" {
			lines = appendCompiled(lines, prefix, st)
			continue
		}
		kind, ok := kinds[st.Keyword]
		if !ok {
			continue
		}
		path := prefix + st.Argument
		if st.Argument == "" {
			path += st.Keyword
		}
		line := path + facts{
			kind: kind, keys: compiledKeys(st), units: argument(st, "units"),
			config:   argument(st, "config") == "true",
			presence: argument(st, "presence") == "true",
			// libyang calls all state lists user-ordered.
			ordered: argument(st, "ordered-by") == "user" && argument(st, "config") == "true",
			typ:     compiledType(substatement(st, "type")),
		}.String()
		lines = appendCompiled(append(lines, line), path+"/", st)
	}
	return lines
}

// compiledKeys splits the key statement, whose separators yanglint 2.1.30
// garbles, by the list's leading leaves, which are its keys.
func compiledKeys(list *yangtext.Statement) (keys []string) {
	rest := strings.NewReplacer(",", "", " ", "").Replace(argument(list, "key"))
	for leaf := range substatements(list, "leaf") {
		var isKey bool
		rest, isKey = strings.CutPrefix(rest, leaf.Argument)
		if !isKey {
			break
		}
		keys = append(keys, leaf.Argument)
	}
	return keys
}

var wholeRanges = map[string]string{
	"int8": "-128..127", "int16": "-32768..32767", "int32": "-2147483648..2147483647",
	"int64": "-9223372036854775808..9223372036854775807",
	"uint8": "0..255", "uint16": "0..65535", "uint32": "0..4294967295", "uint64": "0..18446744073709551615",
	"string": "0..18446744073709551615", "binary": "0..18446744073709551615",
}

func compiledType(st *yangtext.Statement) string {
	if st == nil {
		return ""
	}
	var details []string
	switch st.Argument {
	case "leafref":
		return compiledType(substatement(st, "type"))
	case "union":
		for member := range substatements(st, "type") {
			text := compiledType(member)
			if inner, nested := strings.CutPrefix(text, "union("); nested {
				text = strings.TrimSuffix(inner, ")")
			}
			details = append(details, text)
		}
	case "decimal64":
		details = append(details, "."+argument(st, "fraction-digits"))
	}
	for _, sub := range st.SubStatements() {
		switch sub.Keyword {
		case "enum", "bit":
			details = append(details, sub.Argument+"="+argument(sub, "value")+argument(sub, "position"))
		case "range", "length":
			if limits := joinTouching(sub.Argument); limits != wholeRanges[st.Argument] {
				details = append(details, limits)
			}
		}
	}
	return withDetails(st.Argument, details)
}

// joinTouching rewrites "0 | 1..5" as "0..5".
func joinTouching(limits string) string {
	var parts [][2]string
	for part := range strings.SplitSeq(limits, " | ") {
		low, high, isSpan := strings.Cut(part, "..")
		if !isSpan {
			high = low
		}
		var previous, next int64
		if len(parts) > 0 {
			_, _ = fmt.Sscan(parts[len(parts)-1][1]+" "+low, &previous, &next)
		}
		if previous+1 == next {
			parts[len(parts)-1][1] = high
		} else {
			parts = append(parts, [2]string{low, high})
		}
	}
	texts := make([]string, len(parts))
	for i, part := range parts {
		texts[i] = strings.Join(slices.Compact(part[:]), "..")
	}
	return strings.Join(texts, "|")
}

func reportDifferences(t *testing.T, want, got []string) {
	t.Helper()
	balance := map[string]int{}
	for _, line := range want {
		balance[line]++
	}
	for _, line := range got {
		balance[line]--
	}
	var differences []string
	for line, n := range balance {
		if n > 0 {
			differences = append(differences, line+"  <- only yanglint")
		} else if n < 0 {
			differences = append(differences, line+"  <- only here")
		}
	}
	slices.Sort(differences)
	if len(differences) > 0 {
		t.Errorf("%d differences:\n%s", len(differences), strings.Join(differences[:min(len(differences), 20)], "\n"))
	}
}
