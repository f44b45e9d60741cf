package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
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

// The values of transport.
const (
	OverSSH = "ssh"
	OverTLS = "tls"
)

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

	// Transport is empty for the default, which is TLS if there is a certificate.
	Transport string
	TLS       DeviceTLS
	CallHome  bool
	// Via is nil for a device that is reached directly.
	Via *JumpHost
}

// DeviceTLS is for NETCONF over TLS.
type DeviceTLS struct {
	TLS
	ServerName string
}

// UsesTLS reports whether NETCONF goes over TLS, and not SSH.
func (d Device) UsesTLS() bool {
	return d.Transport == OverTLS || d.Transport == "" && d.TLS != DeviceTLS{}
}

// HasNETCONF is false for a passive target that the gateway cannot log in to.
func (d Device) HasNETCONF() bool {
	return d.Mode != Passive || d.Username != "" || d.UsesTLS() || d.CallHome
}

func (r reader) target(n *node) (t Target, err error) {
	t, err = r.inherited(n)
	if err != nil {
		return t, err
	}
	f := r.loginFields(&t.Device)
	maps.Copy(f, fields{
		"template": r.text(new(string)), "transport": r.choice(&t.Transport, []string{OverSSH, OverTLS}), "call-home": r.flag(&t.CallHome),
		"tls":  section(fields{"cert": r.path(&t.TLS.Cert), "key": r.path(&t.TLS.Key), "ca": r.path(&t.TLS.CA), "server-name": r.text(&t.TLS.ServerName)}),
		"mode": r.choice(&t.Mode, Modes), "datastore": r.choice(&t.Datastore, Datastores), "verify": r.choice(&t.Verify, Verifications),
		"pins": list(&t.Pins, r.pin), "yang-dirs": list(&t.YANGDirs, r.path), "serve-secrets": r.secrets(&t.ServeSecrets),
		"recheck-interval": r.duration(&t.RecheckInterval), "max-in-flight": r.number(&t.MaxInFlight),
		"poll-interval": r.duration(&t.PollInterval), "poll-on-change": list(&t.PollOnChange, r.text),
		"quirks": list(&t.Quirks, r.text), "charset": r.text(&t.Charset), "max-sessions": r.number(&t.MaxSessions), "trace-file": r.path(&t.TraceFile),
		"source": r.text(&t.Source), "source-interface": r.text(&t.SourceInterface),
		"source-address": r.text(&t.SourceAddress), "source-vrf": r.text(&t.SourceVRF),
	})
	err = section(f)(n)
	if t.CallHome && !n.has("via") {
		t.Via = nil
	}
	return t, err
}

// loginFields are the keys that targets and jump hosts have in common.
func (r reader) loginFields(d *Device) fields {
	return fields{
		"address": r.text(&d.Address), "username": r.text(&d.Username),
		"password": r.text(&d.Password), "password-file": r.secretFile(&d.Password),
		"key-file": r.path(&d.KeyFile), "key-passphrase": r.text(&d.KeyPassphrase), "agent-socket": r.path(&d.AgentSocket),
		"known-hosts": r.path(&d.KnownHosts), "host-key": r.text(&d.HostKey), "legacy-algorithms": list(&d.LegacyAlgorithms, r.text),
		"timeout": r.duration(&d.Timeout), "via": r.via(&d.Via),
	}
}

func (t *Target) complete(c *Config) error {
	t.Mode, t.Datastore = cmp.Or(strings.ToLower(t.Mode), "auto"), cmp.Or(strings.ToLower(t.Datastore), "operational")
	switch {
	case !slices.Contains(Modes, t.Mode):
		return fmt.Errorf("the mode %q is none of %s", t.Mode, strings.Join(Modes, ", "))
	case t.Address == "" && !t.CallHome && (t.HasNETCONF() || t.Source == ""):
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
	t.defaultToAgent()
	return t.checkTransport(c.CallHome)
}

func (d *Device) defaultToAgent() {
	if d.Password == "" && d.KeyFile == "" && d.AgentSocket == "" {
		d.AgentSocket = os.Getenv("SSH_AUTH_SOCK")
	}
}

func (d *Device) checkTransport(listeners CallHome) error {
	switch {
	case d.UsesTLS() && (d.TLS.Cert == "" || d.TLS.Key == ""):
		return errors.New("NETCONF over TLS needs a certificate to log in with: set tls.cert and tls.key")
	case !d.CallHome:
		return nil
	case d.Via != nil:
		return errors.New("call-home and via rule each other out")
	case d.UsesTLS() && listeners.TLS == "":
		return errors.New("it calls home over TLS, and nothing listens for that: set call-home.tls")
	case !d.UsesTLS() && listeners.SSH == "":
		return errors.New("it calls home over SSH, and nothing listens for that: set call-home.ssh")
	case (d.Mode == Passive || d.Mode == Configured) && cmp.Or(d.Source, d.SourceAddress, d.Address) == "":
		return fmt.Errorf("in %s mode it needs a source: the address that its notifications come from", d.Mode)
	default:
		return nil
	}
}
