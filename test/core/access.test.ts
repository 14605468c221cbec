import { accessScenarios } from '../support/access-scenarios.ts'
import { useWorld } from '../support/world.ts'

accessScenarios(useWorld())
