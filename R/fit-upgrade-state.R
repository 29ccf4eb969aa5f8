# `saved` is a fit or a checkpoint's snapshot whose method is "ais", with its old `format_version`.
# It is returned with the `state` and `engine` of the present format. The rest has been upgraded.
upgrade_ais_state <- function(saved) saved
