package engine

import (
	"context"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/token/redact"
)

// Describe makes a result fit to print.
func (e *Engine) Describe(req job.Request, result job.Result) job.Report {
	if result.Outcome == job.DryRun && result.Arguments != nil {
		result.Command = e.hide(result.Arguments.With(e.CommandFlags...).String())
	}
	report := req.Report(result)
	if report.SecretID == "" && req.Job != nil { // no such secret is known, so this may be anything that was pasted
		report.SecretID = e.hide(redact.Prose(string(req.Job.Secret())))
	}
	if report.SecretID != "" && e.Locate != nil {
		report.Result = report.In(e.Locate(secret.Address(report.SecretID)))
	}
	if leak, ok := req.Job.(job.Leak); ok {
		report.Alert = leak.Alert
		report.OfAlert = leak.Alert.Name()
	}
	report.Message = e.hide(report.Message)
	return report
}

// Report makes a result fit to print, gives it to the sink, and returns it.
func (e *Engine) Report(ctx context.Context, req job.Request, result job.Result) job.Result {
	report := e.Describe(req, result)
	if report.Topic != job.TopicNone && e.Sink != nil {
		e.Sink(ctx, report)
	}
	return report.Result
}

func (e *Engine) hide(text string) string {
	if e.Hide == nil {
		return text
	}
	return e.Hide(text)
}
