package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/devices"
	"github.com/yangbridge/yangbridge/gateway/compat"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// visitsAtOnce bounds the devices that lock and check are connected to.
const visitsAtOnce = 32

// survey is a look at the schemas of a fleet.
type survey struct {
	setup
	lockFile string
	cfg      *config.Config
	names    []string
	// some says that the command line names the targets.
	some bool
}

func (s *survey) addFlags(cmd *cobra.Command) {
	s.setup.addFlags(cmd)
	s.addDeviceFlag(cmd)
	cmd.Flags().StringVar(&s.lockFile, "lock", "", "the lock `FILE` (default: the configuration's lock, else yangbridge.lock beside it)")
}

func (s *survey) begin(cmd *cobra.Command, args []string) (err error) {
	s.some = len(args) > 0
	s.cfg, err = s.loadWithInventories(cmd, args)
	if err != nil {
		return err
	}
	s.lockFile = cmp.Or(s.lockFile, s.cfg.Lock, filepath.Join(filepath.Dir(s.file), "yangbridge.lock"))
	s.names, err = chooseTargets(s.cfg, args)
	if err != nil {
		return err
	}
	s.names = slices.DeleteFunc(s.names, func(name string) bool {
		mute := !s.cfg.Targets[name].HasNETCONF()
		if mute {
			cmd.PrintErrf("warning: %s is left out: it is passive and has no username, so the device cannot be asked\n", name)
		}
		return mute
	})
	if len(s.names) == 0 {
		return errors.New("there is no target to ask")
	}
	return nil
}

// each returns the error for each name.
func (s *survey) each(cmd *cobra.Command, use func(i int, set *schema.Set) error) []error {
	errs, visitor := make([]error, len(s.names)), devices.NewVisitor(cmd.Context(), s.cfg, s.names, warnings(cmd))
	defer visitor.Close()
	ctx, working := cmd.Context(), showProgress(cmd.ErrOrStderr(), "reading the modules of "+count(len(s.names), "target"))
	defer working.stop()
	var done atomic.Int32
	var visits errgroup.Group
	visits.SetLimit(visitsAtOnce)
	for i, name := range s.names {
		visits.Go(func() error {
			d := s.cfg.Targets[name].Device
			errs[i] = visitor.Visit(ctx, name, func(device *netconf.Device) error {
				found, err := device.Schema(ctx, d.Datastore)
				if err != nil {
					return err
				}
				if !found.Listed {
					return errors.New("the device lists no modules, and files prove no revision")
				}
				return use(i, found.Set)
			})
			working.say("done with %d of %s", done.Add(1), count(len(s.names), "target"))
			return nil
		})
	}
	_ = visits.Wait() // The errors are in errs.
	return errs
}

func lockCommand() *cobra.Command {
	var s survey
	var paths []string
	cmd := &cobra.Command{
		Use:     "lock --config FILE [TARGET]...",
		Short:   "Record the schemas that the targets have today",
		GroupID: comparing,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := s.begin(cmd, args); err != nil {
				return err
			}
			return s.lock(cmd, paths)
		},
	}
	s.addFlags(cmd)
	addPathFlag(cmd, &paths, "those in the lock file, else everything")
	return cmd
}

// lock keeps the other targets in the file only if it was asked for some.
func (s *survey) lock(cmd *cobra.Command, paths []string) error {
	old, err := compat.ReadLock(s.lockFile)
	if errors.Is(err, fs.ErrNotExist) {
		old, err = new(compat.Lock), nil
	}
	if err != nil {
		return err
	}
	next := new(compat.Lock)
	if s.some {
		next = old
	}
	var mu sync.Mutex
	errs := s.each(cmd, func(i int, set *schema.Set) error {
		mu.Lock()
		defer mu.Unlock()
		wanted := paths
		if len(wanted) == 0 {
			wanted = old.Paths(s.names[i])
		}
		return next.Record(cmd.Context(), s.names[i], set, wanted...)
	})
	for i, err := range errs {
		if err != nil {
			errs[i] = fmt.Errorf("target %s: %w", s.names[i], err)
		}
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("%s is unchanged:\n%w", s.lockFile, err)
	}
	if err := next.Write(s.lockFile); err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "wrote %s (targets: %d)\n", s.lockFile, len(next.Targets()))
	return nil
}

func checkCommand() *cobra.Command {
	var s survey
	var t translation
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "check --config FILE [TARGET]...",
		Short:   "Hold the live targets against the lock file",
		GroupID: comparing,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := s.begin(cmd, args); err != nil {
				return err
			}
			if err := t.read(s.cfg.Mappings); err != nil {
				return err
			}
			outcomes, err := s.check(cmd, t.Options)
			if err != nil {
				return err
			}
			if t.Suggest {
				return printDraft(cmd, outcomes...)
			}
			// Standard output is for the JSON alone.
			unused := cmd.ErrOrStderr()
			if !asJSON {
				unused = cmd.OutOrStdout()
			}
			defer t.printUnused(unused, outcomes)
			if asJSON {
				return cmp.Or(printJSON(cmd.OutOrStdout(), outcomes), verdictOf(outcomes...))
			}
			for _, o := range outcomes {
				fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", o.Target, o.Verdict)
				o.print(cmd.OutOrStdout(), "  ")
			}
			return verdictOf(outcomes...)
		},
	}
	s.addFlags(cmd)
	addJSONFlag(cmd, &asJSON)
	t.addFlags(cmd, " (default: the configuration's mappings)")
	return cmd
}

func (s *survey) check(cmd *cobra.Command, o compat.Options) ([]outcome, error) {
	lock, err := compat.ReadLock(s.lockFile)
	if err != nil {
		return nil, err
	}
	for _, name := range lock.Targets() {
		// The inventories may not have been read.
		if _, ok := s.cfg.Targets[name]; !ok && (!s.some || len(s.cfg.Inventories) == 0) {
			cmd.PrintErrf("warning: %s is in the lock file, but not in the configuration\n", printable(name))
		}
	}
	reports := make([]compat.Report, len(s.names))
	errs := s.each(cmd, func(i int, set *schema.Set) (err error) {
		reports[i], err = lock.CheckWith(cmd.Context(), s.names[i], set, o)
		return err
	})
	outcomes := make([]outcome, len(s.names))
	for i, name := range s.names {
		outcomes[i] = newOutcome(reports[i], errs[i])
		outcomes[i].Target = name
	}
	return outcomes, nil
}
