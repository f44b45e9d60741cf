package lab

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
)

// Config describes a router. The zero value is a modern one that can do everything.
type Config struct {
	Listen   string // a loopback address and port; default 127.0.0.1:0
	Hostname string // default "lab"

	Username       string // default "admin"
	Password       string // default "admin"
	AuthorizedKeys []ssh.PublicKey
	Auth           Auth // the methods offered; default all

	Release        Release
	Interfaces     int // default 2
	FreezeCounters bool

	Base10Only   bool // no chunked framing
	NoXPath      bool // subtree filters only
	NoGetSchema  bool
	NoInterleave bool          // after create-subscription, a session can only be closed
	GetDelay     time.Duration // before each reply to get, get-config and get-data
	Library      Library
	Writable     Writable

	// Legacy leaves out YANG-Push and get-data, so that events come only by
	// RFC 5277. Real routers of that age also want another Library.
	Legacy bool
	// IOSXE implies Legacy, and adds the YANG-Push that Cisco IOS XE had before
	// the RFCs. See the package comment.
	IOSXE bool

	// Junos implies Legacy and SchemasOnly, and gives state only by RPCs. See the package comment.
	Junos bool

	MinPeriod      time.Duration   // default 10 ms
	Periods        []time.Duration // if set, the only periods accepted
	NoCapabilities bool            // limits show in refusals only, not in RFC 9196 data
	NoOnChange     bool            // refuse on-change, although the feature is listed
	// OnlyConfigChanges accepts on-change anywhere, but patches leave out state data. The capabilities say so.
	OnlyConfigChanges bool
	MinDampening      time.Duration // on-change with a shorter dampening period is refused
	DenySubscriptions bool          // establish-subscription gets access-denied
	ClockPatchIDs     bool          // a patch-id is the Unix time, and so no counter
	XPathTargets      bool          // patch targets have predicates, against RFC 8641
	// DynamicStarted sends subscription-started after establish-subscription,
	// and subscription-modified after modify-subscription.
	DynamicStarted bool
	// InterfacesPerUpdate, if set, spreads a sample over several push-updates.
	InterfacesPerUpdate int

	// PushRevision is one of PushRevisions, or NoPushRevision. The default is the latest.
	PushRevision string
	// DeviatePins removes pins from requests, by a module named lab-deviations.
	DeviatePins bool
	OnUpgrade   Behavior
	// OperationFailed refuses a pin as the draft's example does and not as its
	// text says: the error-tag is operation-failed, not invalid-value, and the
	// error-app-tag has the prefix ypr in place of the module's name.
	OperationFailed bool
	// ReasonInErrorInfo moves the reason for refusing a subscription from error-app-tag to error-info.
	ReasonInErrorInfo bool

	// UDPSource is the loopback address that UDP-notif comes from; default that of Listen.
	UDPSource string
	// NoSequenceNumbers leaves them out of the envelope, so that only Message IDs order datagrams.
	NoSequenceNumbers bool

	Quirks Quirks

	// MarkValues appends a [Mark] to each description, hostname and location that is sent.
	MarkValues bool
}

// Auth is a set of SSH authentication methods.
type Auth uint

// The authentication methods.
const (
	Password Auth = 1 << iota
	PublicKey
	KeyboardInteractive
)

// Library is the way a router lists its modules.
type Library int

// The ways to list modules.
const (
	YANGLibrary       Library = iota // RFC 8525, and modules-state beside it
	YANGLibrarySemver                // the same, with each module's version
	ModulesState                     // RFC 7895 only
	HelloOnly                        // capabilities in the hello only
	SchemasOnly                      // /netconf-state/schemas only
)

// Writable says which datastore edit-config may change.
type Writable int

// The datastores that can be written.
const (
	Running         Writable = iota
	Candidate                // lock is denied while there are uncommitted changes
	SharedCandidate          // lock is granted even so, and unlock leaves other people's changes
)

// Behavior is how a router treats pins, and what it does when it is upgraded.
// All but Silent report an upgrade on the NETCONF stream.
type Behavior int

// The behaviors.
const (
	// Enforce refuses a pin that is not met. An upgrade terminates the subscriptions
	// whose pins now fail, with reason filter-unavailable since the draft's
	// identities cannot be used there. The others get subscription-modified.
	Enforce Behavior = iota
	// Announce accepts any pin, and sends subscription-modified before new data.
	Announce
	// Silent has no ietf-yang-push-revision. An upgrade drops all NETCONF
	// sessions, and configured subscriptions carry on without a word.
	Silent
	// LibraryUpdate accepts any pin and keeps sessions and subscriptions. The
	// event on the NETCONF stream is the only sign of an upgrade.
	LibraryUpdate
)

// NoPushRevision as Config.PushRevision leaves out ietf-yang-push-revision.
const NoPushRevision = "none"

// PushRevisions returns the revisions of ietf-yang-push-revision that a router can have, oldest first.
func PushRevisions() []string { return slices.Sorted(maps.Keys(model.Shapes)) }

// settle fills in defaults and checks the rest.
func (c *Config) settle() error {
	c.Listen = cmp.Or(c.Listen, "127.0.0.1:0")
	c.Hostname = cmp.Or(c.Hostname, "lab")
	c.Username = cmp.Or(c.Username, "admin")
	c.Password = cmp.Or(c.Password, "admin")
	c.Auth = cmp.Or(c.Auth, Password|PublicKey|KeyboardInteractive)
	c.Interfaces = cmp.Or(c.Interfaces, 2)
	c.MinPeriod = max(c.MinPeriod, centisecond)
	c.Periods = slices.Sorted(slices.Values(c.Periods))
	c.PushRevision = cmp.Or(c.PushRevision, slices.Max(PushRevisions()))
	c.Legacy = c.Legacy || c.IOSXE || c.Junos
	if c.Junos {
		c.Library, c.NoXPath, c.Quirks.HelloSecond = SchemasOnly, true, true
	}
	if c.Legacy || c.OnUpgrade == Silent {
		c.PushRevision = NoPushRevision
	}

	listen, err := netip.ParseAddrPort(c.Listen)
	if err != nil || !listen.Addr().IsLoopback() {
		return fmt.Errorf("cannot listen on %q: want a loopback address and a port", c.Listen)
	}
	c.UDPSource = cmp.Or(c.UDPSource, listen.Addr().String())
	if source, err := netip.ParseAddr(c.UDPSource); err != nil || !source.IsLoopback() {
		return fmt.Errorf("UDP source %q is not a loopback address", c.UDPSource)
	}
	_, versioned := model.Shapes[c.PushRevision]
	switch {
	case !versioned && c.PushRevision != NoPushRevision:
		return fmt.Errorf("ietf-yang-push-revision has no revision %q", c.PushRevision)
	case !versioned && c.DeviatePins:
		return errors.New("DeviatePins needs ietf-yang-push-revision")
	case c.Interfaces < 0 || c.InterfacesPerUpdate < 0:
		return errors.New("a number of interfaces is negative")
	case slices.ContainsFunc(append(c.Periods, c.MinPeriod), unevenPeriod), c.MinDampening != 0 && unevenPeriod(c.MinDampening):
		return errors.New("periods must be positive multiples of 10 ms")
	}
	return c.Release.check()
}

// centisecond is the unit of periods in YANG-Push.
const centisecond = 10 * time.Millisecond

func unevenPeriod(d time.Duration) bool { return d <= 0 || d%centisecond != 0 }

func centiseconds(d time.Duration) uint32 { return uint32(d / centisecond) }
