package compare

import (
	"strings"
	"testing"
)

func TestSpellingsOfUnits(t *testing.T) {
	// Each line is one unit, and no two lines are the same.
	units := []string{
		"s, sec, secs, second, Seconds", "ms, msec, msecs, milliseconds, milli-seconds, Milli Second", "Ms",
		"us, µs, usec, microseconds, micro_seconds", "ns, nsec, nanoseconds", "centiseconds, hundredths of a second",
		"min, mins, minutes", "m, meters, metre", "km, kilometers", "h, hr, hours",
		"b, bit, bits", "B, bytes, octets, Octet", "kB, KB, kilobytes, Kbytes", "kb, Kb, kilobits", "KiB, kibibytes", "MB, megabytes", "Mb, megabits",
		"bps, bit/s, bits per second, bits-per-second, bits/sec", "Bps, bytes/second, octets per second",
		"kbps, Kbps, kbit/s, kilobits per second", "KBps, kilobytes/second", "Mbps, mbps, Mb/s, megabits/second", "MBps, MB/s",
		"pps, packets per second, pkts/sec", "packets, pkts", "%, percent, Percentage",
		"W, watts", "mW, milliwatts", "MW, megawatts", "MHz, mhz, megahertz", "mHz", "dB, decibels", "dBm, dbm", "0.1 dBm", "celsius, degrees Celsius, °C",
		"10 milliseconds", "100 milliseconds", "frames, Frame", "",
	}
	for i, line := range units {
		for j, other := range units {
			for a := range strings.SplitSeq(line, ", ") {
				for b := range strings.SplitSeq(other, ", ") {
					if sameUnits(a, b) != (i == j) {
						t.Errorf("%q is %q, and %q is %q", a, canonicalUnit(a), b, canonicalUnit(b))
					}
				}
			}
		}
	}
}
