package schema

import (
	"runtime"
	"testing"

	"github.com/yangbridge/yangbridge/internal/need"
)

// BenchmarkColdTop starts from nothing, with no library to name the augmenters.
func BenchmarkColdTop(b *testing.B) {
	dir := need.Shared(b, "captures", "huawei-ne-2026-04", "yang")
	for _, name := range []string{"ifm", "devm"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			var set *Set
			var top *Node
			for b.Loop() {
				var err error
				set, err = NewStore("", nil).Open(Spec{Dirs: []string{dir}})
				if err != nil {
					b.Fatal(err)
				}
				top, err = set.Top(b.Context(), "huawei-"+name, name)
				if top == nil {
					b.Fatalf("Top = nil, %v", err)
				}
			}
			runtime.GC()
			var mem runtime.MemStats
			runtime.ReadMemStats(&mem)
			b.ReportMetric(float64(mem.HeapAlloc)/1e6, "MB-kept")
			nodes := 0
			walk(top, func(*Node) { nodes++ })
			b.ReportMetric(float64(nodes), "nodes")
			runtime.KeepAlive(set)
		})
	}
}
