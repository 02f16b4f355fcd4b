package session

import (
	"context"
	"errors"

	"revoker/internal/fault"
	"revoker/internal/protection"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/work/sweep"
)

// With other settings than the table was filled with, a write would drop tokens that are protected.
var (
	errNotTheStacksTable = errors.New("--table (or REVOKER_TABLE) is not the stack's")
	errNotTheStacksScope = errors.New("the prefixes or providers differ from the stack's, which would drop what others protect")
	errNotTheStacksPlace = errors.New("the accounts or regions differ from the stack's, which would drop what others protect")
	errNotTheTablesScope = errors.New("it was filled with other prefixes, providers or places, so this would drop what others protect; " +
		"give --stack")
)

// ExpectsTable reports whether this run, or the stack, has a table.
func (l *Local) ExpectsTable() bool {
	return l.Revoker.Protection.Table != nil || l.Env.OfStack(settings.Table) != ""
}

// checkScope fails if this run does not read secrets as the stack does, or has another table.
func (l *Local) checkScope() error {
	if l.Env.Stack == nil {
		return nil
	}
	theirs, err := l.Env.StackPolicy()
	switch {
	case err != nil:
		return err
	case theirs.Places.Table != l.Settings.Places.Table:
		return errNotTheStacksTable
	case !SameScope(theirs, l.Settings):
		return errNotTheStacksScope
	}
	return nil
}

// CheckSweep fails if this sweep must not write the table. With no stack to compare with, it goes by what the table has.
func (l *Local) CheckSweep(plan sweep.Plan) error {
	if l.Env.Stack == nil {
		if plan.NarrowsTable() {
			return errNotTheTablesScope
		}
		return nil
	}
	theirs, err := l.Env.StackPolicy()
	if err == nil && !SamePlaces(theirs.Places, l.Settings.Places) {
		return errNotTheStacksPlace
	}
	return l.checkScope()
}

// TablesFor returns the tables that must follow a change to a secret's protection: this run's, and that of each stack
// that was found and covers the secret. It fails if this run has a table, and must not write it.
func (l *Local) TablesFor(ctx context.Context, d secret.Description) (tables []*protection.Protection, _ error) {
	own := l.Revoker.Protection
	isOwnFound := false
	for _, found := range l.Found {
		theirs := found.Protection
		isOwnFound = isOwnFound || theirs.Table != nil && own.Table != nil && theirs.Table.Name == own.Table.Name
		if theirs.Table == nil || !theirs.Settings.Covers(d.Addresses()...) {
			continue
		}
		if !errors.Is(theirs.Store.Places.Check(ctx, d.ARN.Place()), fault.ErrUnlisted) {
			tables = append(tables, theirs)
		}
	}
	if isOwnFound || !l.ExpectsTable() {
		return tables, nil
	}
	if l.Env.Stack == nil && own.BeginUpdate(ctx).IsOfOtherScope() {
		return tables, errNotTheTablesScope
	}
	if err := l.checkScope(); err != nil {
		return tables, err
	}
	if own.Table == nil {
		return tables, errNotTheStacksPlace
	}
	return append(tables, own), nil
}
