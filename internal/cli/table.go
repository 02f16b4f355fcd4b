package cli

import (
	"context"
	"errors"
	"fmt"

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

// expectsTable reports whether this run, or the stack, has a table.
func (l *local) expectsTable() bool {
	return l.Revoker.Protection.Table != nil || l.env.ofStack(settings.Table) != ""
}

// checkTable fails if this run must not write a secret's entry to the table.
func (l *local) checkTable(ctx context.Context) error {
	if l.env.stack == nil && l.Revoker.Protection.BeginUpdate(ctx).IsOfOtherScope() {
		return errNotTheTablesScope
	}
	return l.checkScope()
}

// changeTable makes a change to one secret's entry, if this run may.
func (l *local) changeTable(ctx context.Context, d secret.Description, change func(context.Context, secret.Address) error) error {
	if err := l.checkTable(ctx); err != nil {
		return err
	}
	if l.Revoker.Protection.Table == nil {
		return errNotTheStacksPlace
	}
	return change(ctx, d.ARN)
}

// checkScope fails if this run does not read secrets as the stack does, or has another table.
func (l *local) checkScope() error {
	if l.env.stack == nil {
		return nil
	}
	theirs, err := l.env.stackPolicy()
	switch {
	case err != nil:
		return err
	case theirs.Places.Table != l.Settings.Places.Table:
		return errNotTheStacksTable
	case !sameScope(theirs, l.Settings):
		return errNotTheStacksScope
	}
	return nil
}

// checkSweep fails if this sweep must not write the table. With no stack to compare with, it goes by what the table has.
func (l *local) checkSweep(plan sweep.Plan) error {
	if l.env.stack == nil {
		if plan.NarrowsTable() {
			return errNotTheTablesScope
		}
		return nil
	}
	theirs, err := l.env.stackPolicy()
	if err == nil && !samePlaces(theirs.Places, l.Settings.Places) {
		return errNotTheStacksPlace
	}
	return l.checkScope()
}

// writeTable records what a sweep has found protected, if there is a table. It returns errFailed if it has tried, and could not.
func (l *local) writeTable(ctx context.Context, plan sweep.Plan) error {
	if !l.expectsTable() {
		return nil
	}
	s := l.session
	if err := l.checkSweep(plan); err != nil {
		sentence := fmt.Sprintf("The table was NOT written: %v.", err)
		s.Say("%s", sentence)
		s.journal.leftOut(sentence)
		return nil
	}
	if err := plan.WriteTable(ctx); err != nil {
		s.problem("table_not_written", fmt.Sprintf("The table was NOT written: %v.", errors.Unwrap(err)))
		return errFailed
	}
	s.Say("Wrote what is protected to the table %s.", l.Settings.Places.Table)
	return nil
}
