package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/pin"
)

// The modes that need more than NETCONF.
const (
	Configured = "configured"
	Passive    = "passive"
)

// EachSample is the value of verify that is not the default.
const EachSample = "each-sample"

// Modes, Datastores and Verifications are the values of mode, datastore and verify.
var (
	Modes         = []string{"auto", "dynamic", "poll", Configured, Passive}
	Datastores    = []string{"operational", "running", "intended", "candidate", "startup"}
	Verifications = []string{"on-sign", EachSample}
)

// Target is one entry under targets.
type Target struct {
	Device
	Pins []pin.Pin
}

// Device holds what cannot change without a new connection.
type Device struct {
	Address, Username, Password                       string
	KeyFile, KeyPassphrase, AgentSocket               string
	KnownHosts, HostKey                               string
	Charset, TraceFile                                string
	LegacyAlgorithms, Quirks                          []string
	Mode, Datastore, Verify                           string
	YANGDirs, PollOnChange                            []string
	Timeout, RecheckInterval, PollInterval            time.Duration
	ServeSecrets                                      gateway.Secrets
	MaxInFlight, MaxSessions                          int
	Source, SourceInterface, SourceAddress, SourceVRF string
}

// HasNETCONF is false for a passive target that the gateway cannot log in to.
func (d Device) HasNETCONF() bool { return d.Mode != Passive || d.Username != "" }

func (r reader) target(n *node) (t Target, err error) {
	err = section(fields{
		"address": r.text(&t.Address), "username": r.text(&t.Username),
		"password": r.text(&t.Password), "password-file": r.secretFile(&t.Password),
		"key-file": r.path(&t.KeyFile), "key-passphrase": r.text(&t.KeyPassphrase), "agent-socket": r.path(&t.AgentSocket),
		"known-hosts": r.path(&t.KnownHosts), "host-key": r.text(&t.HostKey), "legacy-algorithms": list(&t.LegacyAlgorithms, r.text),
		"mode": r.choice(&t.Mode, Modes), "datastore": r.choice(&t.Datastore, Datastores), "verify": r.choice(&t.Verify, Verifications),
		"pins": list(&t.Pins, r.pin), "yang-dirs": list(&t.YANGDirs, r.path), "serve-secrets": r.secrets(&t.ServeSecrets),
		"timeout": r.duration(&t.Timeout), "recheck-interval": r.duration(&t.RecheckInterval), "max-in-flight": r.number(&t.MaxInFlight),
		"poll-interval": r.duration(&t.PollInterval), "poll-on-change": list(&t.PollOnChange, r.text),
		"quirks": list(&t.Quirks, r.text), "charset": r.text(&t.Charset), "max-sessions": r.number(&t.MaxSessions), "trace-file": r.path(&t.TraceFile),
		"source": r.text(&t.Source), "source-interface": r.text(&t.SourceInterface),
		"source-address": r.text(&t.SourceAddress), "source-vrf": r.text(&t.SourceVRF),
	})(n)
	return t, err
}

func (t *Target) complete(c *Config) error {
	t.Mode, t.Datastore = cmp.Or(strings.ToLower(t.Mode), "auto"), cmp.Or(strings.ToLower(t.Datastore), "operational")
	switch {
	case !slices.Contains(Modes, t.Mode):
		return fmt.Errorf("the mode %q is none of %s", t.Mode, strings.Join(Modes, ", "))
	case t.Address == "" && (t.HasNETCONF() || t.Source == ""):
		return errors.New("it needs an address, or in passive mode a source")
	case t.Mode == Passive && c.UDPNotif.Listen == "" && c.HTTPSNotif.Listen == "":
		return errors.New("passive mode needs a receiver: set udp-notif or https-notif")
	case t.Mode == Configured && c.UDPNotif.Listen == "":
		return errors.New("configured mode needs a receiver: set udp-notif")
	case !t.HasNETCONF() && t.Verify == EachSample:
		return errors.New("verify: each-sample needs NETCONF access: give it an address and a username")
	case !t.HasNETCONF() && (t.Password != "" || t.KeyFile != ""):
		return errors.New("it has a password or key, but no username")
	}
	if t.Password == "" && t.KeyFile == "" && t.AgentSocket == "" {
		t.AgentSocket = os.Getenv("SSH_AUTH_SOCK")
	}
	return nil
}
