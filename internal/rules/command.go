package rules

import (
	"regexp"
	"slices"

	"revoker/internal/job"
	"revoker/internal/secret"
)

var (
	// plainKey matches a key that stays as it is in a shell, a mail and a terminal. Any other is kept out of a command.
	plainKey = regexp.MustCompile(`^\w[\w./-]{0,99}$`)
	// plainStart matches a name that cannot be taken for a flag.
	plainStart = regexp.MustCompile(`^[\w/]`)
)

// commandFor returns the command that revokes what the dry run of a task has shown, or nil if there is none.
func commandFor(s Snapshot, t Task, shown job.Result) job.Command {
	if !s.pinnedIsCurrent() { // a command would be about the newer value
		return nil
	}
	command := job.Command{"revoke", NameInCommand(s.Description)}
	if t.Which.IsReplaced() {
		command = command.With("--previous")
	}
	isWholeValue := t.Which.Mode == job.All || t.Which.Mode == job.Replaced && len(t.Which.Fingerprints) == 0
	isAtKey := func(token job.TokenResult) bool { return token.Key == t.Which.Key } // a result's keys are fit to print
	switch {
	case isWholeValue && t.Which.Key == "":
		return command
	case plainKey.MatchString(t.Which.Key) && slices.ContainsFunc(shown.Tokens, isAtKey):
		return command.With("--key", t.Which.Key)
	case len(shown.Tokens) == 0:
		return nil
	}
	for _, token := range shown.Tokens {
		command = command.With("--token", token.Fingerprint)
	}
	return command
}

// NameInCommand returns the secret's address, or its ARN if its name would not do as an argument.
func NameInCommand(d secret.Description) string {
	if plainStart.MatchString(d.Name) {
		return string(d.Address())
	}
	return string(d.ARN)
}
