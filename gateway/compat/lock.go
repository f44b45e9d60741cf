package compat

import (
	"context"
	"fmt"
	"os"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/internal/atomicfile"
)

// Lock is the content of a lock file. The zero value is an empty one. Record
// must not run at the same time as any other use.
type Lock compare.LockFile

func (l *Lock) file() *compare.LockFile { return (*compare.LockFile)(l) }

// ReadLock reads a lock file of this or any earlier release.
func ReadLock(path string) (*Lock, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("lock file: %w", err)
	}
	file, err := compare.ParseLock(data)
	if err != nil {
		return nil, fmt.Errorf("lock file %s: %w", path, err)
	}
	return (*Lock)(file), nil
}

// Write replaces the file at path. The same schemas always give the same bytes.
func (l *Lock) Write(path string) error { return atomicfile.Write(path, l.file().Marshal(), 0o644) }

// Targets returns the names of the locked targets, sorted.
func (l *Lock) Targets() []string { return l.file().Targets() }

// Paths returns what is locked of a target, or nil.
func (l *Lock) Paths(target string) []string {
	if locked := l.file().Target(target); locked != nil {
		return locked.Paths()
	}
	return nil
}

// Record locks a target's schema under paths, in place of what it had.
func (l *Lock) Record(ctx context.Context, target string, set *schema.Set, paths ...string) error {
	queries, err := compare.ParsePaths(paths)
	if err != nil {
		return err
	}
	locked, err := compare.Record(ctx, set, queries)
	if err == nil {
		l.file().Set(target, locked)
	}
	return err
}

// Check compares what is locked of a target with its present schema. It puts up
// with a problem that the schema had when it was locked.
func (l *Lock) Check(ctx context.Context, target string, set *schema.Set) (Report, error) {
	return l.CheckWith(ctx, target, set, Options{})
}

// CheckWith is Check with options.
func (l *Lock) CheckWith(ctx context.Context, target string, set *schema.Set, o Options) (Report, error) {
	locked := l.file().Target(target)
	if locked == nil {
		return Report{}, fmt.Errorf("the lock file has no target %q", target)
	}
	result, err := locked.Check(ctx, set)
	var report Report
	if err == nil && o != (Options{}) {
		result, err = o.apply(ctx, result, &report)
	}
	report.Findings, report.Problems = exported(result.Findings), compare.DescribeForDevice(result.Uneven)
	return report, err
}
