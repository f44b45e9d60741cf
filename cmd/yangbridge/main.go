// Command yangbridge is a gNMI gateway in front of NETCONF and YANG-Push devices.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"
)

// The exit codes of the commands that compare schemas. Others exit with 1 on an error.
const (
	exitBreaking = 1
	exitUnknown  = 2
)

// errBreaking ends a comparison that has printed its findings.
var errBreaking = errors.New("there are breaking changes")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:     "yangbridge",
		Short:   "A gNMI gateway for NETCONF and YANG-Push devices that makes schema changes impossible to miss",
		Version: version(), SilenceUsage: true, SilenceErrors: true,
	}
	root.AddGroup(&cobra.Group{ID: comparing, Title: "Upgrades (exit 0 compatible, 1 breaking, 2 could not tell):"})
	root.AddCommand(demoCommand(), serveCommand(), decodeCommand(), inspectCommand(), pathsCommand(), exportCommand(), hashPasswordCommand(), lockCommand(), checkCommand(), diffCommand())
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	ran, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errBreaking):
		return exitBreaking
	}
	fmt.Fprintln(stderr, "yangbridge:", err)
	if ran.GroupID == comparing {
		return exitUnknown
	}
	return 1
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
