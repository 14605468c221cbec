import { accessScenarios } from '../support/access-scenarios.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { useWorld } from '../support/world.ts'

accessScenarios(useWorld({}, launchOnWorkerd))
