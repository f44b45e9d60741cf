package sample

import (
	"strconv"
	"strings"
)

const (
	// MaxGap bounds what one jump in a sequence counts as.
	MaxGap = 1 << 16
	// maxCount is more than any counter reaches, and less than the Unix time.
	maxCount = 1_000_000_000
	// maxCredit is how many jumps in a row can pass for losses, beyond the first.
	maxCredit = 3
)

// Patches follows the patch ids of one subscription. RFC 8641 only recommends a
// counter, so a jump is a loss only while the ids have mostly counted.
type Patches struct {
	prefix string
	last   uint64
	// begun says that last is set, and restarted that the count is due to begin.
	begun, restarted bool
	// credit rises with each id that was foretold, and falls with each jump.
	credit int
}

// Restart notes the whole state, after which a device may count from the start.
func (p *Patches) Restart() { p.restarted = true }

// Forget makes any id that comes next the right one.
func (p *Patches) Forget() { p.begun, p.restarted = false, false }

// Next takes an id such as "7", "patch-7" or "s2-p7". It returns how many patches
// are missing before it, and whether it has advanced as a counter does.
func (p *Patches) Next(id string) (missing uint64, advanced bool) {
	prefix := strings.TrimRight(id, "0123456789")
	n, err := strconv.ParseUint(id[len(prefix):], 10, 64)
	if err != nil {
		p.Forget()
		return 0, false
	}
	before := *p
	p.prefix, p.last, p.begun, p.restarted = prefix, n, true, false
	// RFC 8641 counts from "0". Devices that write "patch-1" count from 1.
	first := n == 0 || n == 1 && prefix != ""
	running := before.begun && !before.restarted
	switch {
	case running && n == before.last:
		return 0, false
	// After the whole state "1" could follow the old count, but it is likelier that "0" is missing.
	case first, before.begun && n == before.last+1 && (running || n > 1):
		p.credit = min(p.credit+1, maxCredit)
		return 0, true
	case !before.begun && !before.restarted, before.begun && n == before.last && n > 1:
		return 0, false
	}
	advanced = before.begun && n > before.last
	if n >= maxCount || before.begun && prefix != before.prefix || p.credit < 0 {
		return 0, advanced
	}
	p.credit--
	if running && advanced {
		return min(n-before.last-1, MaxGap), true
	}
	return 1, advanced
}
