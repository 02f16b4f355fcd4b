// Command lambda is the function. The template deploys it four times, with different permissions.
package main

import (
	"context"
	"log"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-sdk-go-v2/config"

	"revoker/handler"
)

func main() {
	log.SetFlags(0)
	aws, err := config.LoadDefaultConfig(context.Background())
	if err != nil {
		log.Fatalf("revoker cannot start: the AWS settings are wrong: %v", err)
	}
	h, err := handler.New(handler.Config{AWS: aws})
	if err != nil {
		log.Fatalf("revoker cannot start: %v", err)
	}
	lambda.Start(h)
}
