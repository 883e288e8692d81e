#pragma once

// The services that hand out temporary keys. Each function asks one, and throws Error if it gives none. No message
// quotes a reply, which may hold secrets.

#include <string>

#include "remote/s3/grant.h"
#include "remote/s3/profile.h"

namespace vfarch::remote::s3 {

/// From STS, for the profile's role_arn.
Grant assume_role(const Profile& profile, const Keys& source);

/// From STS, for the token in a file. The file is read each time, as Kubernetes replaces it.
Grant assume_role_with_token(const Profile& profile, const std::string& role, const std::string& token_file);

/// From the portal, for the token that `aws sso login` has left.
Grant ask_sso(const Profile& profile);

/// Of an ECS task, or an EKS pod's identity.
bool is_in_container();
Grant ask_container();

/// Of an EC2 instance's role, by version 2 of its metadata service.
Grant ask_instance(const Profile& profile);

// Where they are asked. These open no connection.
Address sts_address(const Profile& profile);
Address sso_address(const Profile& profile);
Address container_address();
Address instance_address(const Profile& profile);

}  // namespace vfarch::remote::s3
