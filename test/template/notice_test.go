package template

import (
	"testing"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

func TestTheSandboxGathersResultsAsTheTemplateDoes(t *testing.T) {
	template := load(t)
	trigger := template.resource("NoticeFunction").at("Events", "Queue", "Properties")
	same(t, "batch size", trigger.at("BatchSize").Value, trial.JSON(sandbox.NoticeBatchSize))
	same(t, "window", trigger.at("MaximumBatchingWindowInSeconds").Value, trial.JSON(sandbox.NoticeWindow.Seconds()))
	same(t, "concurrency", trigger.at("ScalingConfig", "MaximumConcurrency").Value, trial.JSON(sandbox.NoticeConcurrency))
	same(t, "visibility", template.resource("NoticeQueue").at("VisibilityTimeout").Value, trial.JSON(sandbox.NoticeVisibility.Seconds()))

	pattern := template.resource("NoticeRule").at("EventPattern")
	same(t, "types", pattern.at("detail-type").values(), sandbox.NoticeTypes)
	same(t, "outcomes", pattern.at("detail", "outcome").items()[0].at("anything-but").values(), sandbox.QuietOutcomes)
}
