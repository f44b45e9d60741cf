package bench

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/internal/testproc"
)

func TestMain(m *testing.M) {
	if dirs := os.Getenv(baselineVariable); dirs != "" {
		fmt.Fprintln(os.Stderr, serveBaseline(dirs))
		os.Exit(1)
	}
	code := m.Run()
	testproc.Cleanup()
	printTable()
	os.Exit(code)
}

// results holds the last figure for each benchmark and unit.
var results = map[string]float64{}

func report(b *testing.B, figure float64, unit string) {
	b.ReportMetric(figure, unit)
	results[strings.TrimPrefix(b.Name(), "Benchmark")+" "+unit] = figure
}

// printTable has a row for each goal whose benchmarks have run.
func printTable() {
	of := func(key string) float64 {
		if figure, ok := results[key]; ok {
			return figure
		}
		return math.NaN()
	}
	row := func(work, goal string, met bool, format string, figures ...any) {
		if text := fmt.Sprintf(format, figures...); !strings.Contains(text, "NaN") {
			fmt.Printf("| %s | %s | %s | %s |\n", work, text, goal, map[bool]string{true: "met", false: "**missed**"}[met])
		}
	}
	faster := func(work, benchmark string, goal float64) {
		ours, theirs := of(benchmark+"/yangbridge ns/leaf"), of(benchmark+"/generic ns/leaf")
		row(work, fmt.Sprintf("%.0f×", goal), theirs/ours >= goal, "%.0f ns a leaf, against %.0f: %.1f×", ours, theirs, theirs/ours)
	}
	ours, floor, allocs := of("Translate/json/yangbridge ns/leaf"), of("Translate/json/scan ns/leaf"), of("Translate/json/yangbridge allocs/leaf")
	faster("JSON to responses, beside `encoding/json`", "Translate/json", 20)
	row("Its allocations", "none for each leaf", allocs < 0.25, "%.2f a leaf, against %.1f", allocs, of("Translate/json/generic allocs/leaf"))
	row("The same, beside `jx` only scanning", "within 2.5×", ours/floor <= 2.5, "the scan takes %.0f ns a leaf: %.1f×", floor, ours/floor)
	faster("XML, beside `encoding/xml`", "Translate/xml", 15)
	faster("CBOR, beside decoding into maps", "Translate/cbor", 12)
	for _, change := range changes {
		plain, mapped := of("Mappings/plain ns/leaf"), of("Mappings/"+change.name+" ns/leaf")
		row("Mappings, with every counter "+change.name, "at most 1.5×", mapped/plain <= 1.5, "%.0f ns a leaf, against %.0f: %.2f×", mapped, plain, mapped/plain)
	}
	for _, n := range clientCounts {
		faster(fmt.Sprintf("CPU from datagram to gRPC, clients: %d", n), fmt.Sprint("FanOut/", n), 5)
	}
	rate, lost := of("Sustained/full leaves/s"), of("Sustained/full lost")
	row("60 s on one core", "1,000,000 leaves/s, none lost", rate >= fullRate && lost == 0, "%.0f leaves/s, %.0f lost, %.0f%% CPU", rate, lost, of("Sustained/full %CPU"))
	delay := of("Sustained/half p99-ms")
	row("Added delay at half of that", "p99 under 5 ms", delay < 5 && of("Sustained/half lost") == 0, "p99 %.1f ms", delay)
	few, many, missing := of("Devices/1000 %CPU"), of("Devices/10000 %CPU"), of("Devices/1000 lost")+of("Devices/10000 lost")
	row("1,000, then 10,000 NETCONF devices", "at most 11×, none lost", many/few <= 11 && missing == 0, "%.1f, then %.1f%% CPU: %.1f×, %.0f lost", few, many, many/few, missing)
	row("While all 10,000 connect", "none set", true, "the client skips %.1f samples of each", of("Devices/10000 skipped-samples/device"))
	each := of("Devices/10000 MB/device")
	row("Memory for each of 10,000", "0.2 MB", each <= 0.2, "%.2f MB", each)
	seconds, again := of("Devices/10000 reconnect-s"), of("Devices/10000 refetches")
	row("All 10,000 reconnecting at once", "120 s, modules fetched once", seconds <= 120 && again == 0, "%.0f s, %.0f modules fetched again", seconds, again)
	small, large := of("LargeUpdate/20000 ns/leaf")*0.02, of("LargeUpdate/200000 ns/leaf")*0.2
	row("One update of 20,000, then 200,000 leaves", "at most 11×", large/small <= 11, "%.1f, then %.1f ms: %.1f×", small, large, large/small)
	took, peak := of("ColdStart ms"), of("ColdStart MB")
	row("Start to first typed update, 568 modules", "under 1 s and 100 MB", took < 1000 && peak < 100, "%.0f ms, %.0f MB at the peak", took, peak)
	row("CPU of a relaying instance", "none set", true, "%.0f ns a leaf", of("Relay ns/leaf"))
}
