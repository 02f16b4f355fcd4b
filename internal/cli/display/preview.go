package display

import (
	"maps"
	"slices"

	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/provider"
)

// Preview shows on standard error the results of the dry run before a revocation, and the providers' warnings.
func Preview(s *terminal.Screen, results []job.Result, providers provider.Set) {
	resultTable(results, job.DryRun).Print(s.Stderr)
	printMessages(s.Stderr, results)
	for _, warning := range warningsFor(results, providers) {
		s.Say("%s", warning)
	}
}

// warningsFor returns each warning once.
func warningsFor(results []job.Result, providers provider.Set) []string {
	warnings := map[string]bool{}
	for _, result := range results {
		if result.Outcome != job.DryRun {
			continue
		}
		for _, t := range result.Tokens {
			if t.ByHand && !t.Dead() {
				warnings["No call revokes the "+string(t.Kind)+" token "+t.Fingerprint+", so you must do that by hand."] = true
			}
			p := providers.Named(t.Provider)
			if p != nil && WillBeSent(t) {
				warnings[p.Warning] = true
				warnings[p.Warnings[t.Kind]] = true
			}
		}
	}
	delete(warnings, "")
	return slices.Sorted(maps.Keys(warnings))
}

// WillBeSent reports whether the real run of a dry one asks the provider to revoke the token.
func WillBeSent(t job.TokenResult) bool {
	return !t.Dead() && !t.ByHand && t.Status != job.StatusIgnored && t.Status != job.StatusUnsupported
}
