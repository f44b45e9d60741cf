package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/gateway/pin"
)

// passwordVariable holds the password for --device. A flag would show in the process list.
const passwordVariable = "YANGBRIDGE_PASSWORD"

// setup is a configuration from a file, or from flags for one device.
type setup struct {
	file, device string
	// deviceFlags are named like the keys of a target.
	deviceFlags  *pflag.FlagSet
	target       config.Target
	pins         []string
	passwordFile string
	cacheDir     string
}

func (s *setup) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&s.file, "config", "c", "", "the configuration `FILE`")
	cmd.Flags().StringVar(&s.cacheDir, "cache-dir", "", "the `DIR` for fetched modules (default: under the user's cache directory)")
	f, t := pflag.NewFlagSet("device", pflag.ContinueOnError), &s.target
	f.StringVar(&s.passwordFile, "password-file", "", "a `FILE` with the device's password (default: $"+passwordVariable+", else the SSH agent)")
	f.StringVar(&t.KeyFile, "key-file", "", "a `FILE` with a private SSH key")
	f.StringVar(&t.KnownHosts, "known-hosts", "", "the `FILE` of trusted host keys (default ~/.ssh/known_hosts)")
	f.StringVar(&t.HostKey, "host-key", "", "the `FINGERPRINT` of the device's host key, in place of --known-hosts")
	f.StringSliceVar(&t.LegacyAlgorithms, "legacy-algorithms", nil, "old SSH algorithms to allow")
	f.StringSliceVar(&t.Quirks, "quirks", nil, "any of hello-without-declaration, base-1.0 and pause-after-hello")
	f.StringVar(&t.Charset, "charset", "", "the `NAME` of the device's encoding, such as gbk (default: as declared, else UTF-8)")
	f.StringVar(&t.Mode, "mode", "auto", "auto, dynamic or poll")
	f.StringArrayVar(&t.YANGDirs, "yang-dir", nil, "a `DIR` of modules, beside or instead of get-schema; may be repeated")
	s.deviceFlags = f
	cmd.Flags().AddFlagSet(f)
}

func (s *setup) addDeviceFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.device, "device", "", "one device, as `USER@HOST[:PORT]`, in place of --config")
}

func (s *setup) load() (cfg *config.Config, err error) {
	switch {
	case (s.file == "") == (s.device == ""):
		return nil, errors.New("give either --config FILE, or one device as USER@HOST[:PORT]")
	case s.file == "":
		return s.fromFlags()
	}
	s.deviceFlags.VisitAll(func(f *pflag.Flag) {
		if f.Changed {
			err = fmt.Errorf("--%s is for a device on the command line: with --config, set it on the target", f.Name)
		}
	})
	if err == nil {
		cfg, err = config.Load(s.file)
	}
	if err == nil && s.cacheDir != "" {
		cfg.CacheDir = s.cacheDir
	}
	return cfg, err
}

func (s *setup) fromFlags() (cfg *config.Config, err error) {
	t := s.target
	at := strings.LastIndexByte(s.device, '@')
	if at <= 0 || at == len(s.device)-1 || strings.Contains(s.device[:at], ":") {
		return nil, errors.New("write the device as USER@HOST[:PORT], and put a password into $" + passwordVariable)
	}
	t.Username, t.Address, t.Password = s.device[:at], s.device[at+1:], os.Getenv(passwordVariable)
	if s.passwordFile != "" {
		t.Password, err = config.ReadSecret(s.passwordFile)
		if err != nil {
			return nil, fmt.Errorf("--password-file: %w", err)
		}
	}
	if t.Password == "" && t.KeyFile == "" && os.Getenv("SSH_AUTH_SOCK") == "" {
		return nil, errors.New("there is no way to log in: set $" + passwordVariable + ", give --password-file or --key-file, or start an SSH agent")
	}
	for _, text := range s.pins {
		p, err := pin.Parse(text)
		if err != nil {
			return nil, err
		}
		t.Pins = append(t.Pins, p)
	}
	cfg = &config.Config{Process: config.Process{CacheDir: s.cacheDir}, Targets: map[string]config.Target{devices.Host(t.Address): t}}
	return cfg, cfg.Complete()
}
